package snapshot

import (
	"fmt"
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/atomicfile"
	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/encode"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
)

// KeyCounts follow the keys through a job that writes snapshots.
type KeyCounts struct {
	// KeysRead counts the keys of the inputs, and KeysKept those that passed the
	// filter. KeysWritten also leaves out those dropped as losses or conflicts.
	KeysRead, KeysKept, KeysWritten uint64
}

// String returns, for example, "140 keys read, 3 kept, 3 written".
func (c KeyCounts) String() string {
	return fmt.Sprintf("%s read, %d kept, %d written", keysText(c.KeysRead), c.KeysKept, c.KeysWritten)
}

func keysText(n uint64) string {
	if n == 1 {
		return "1 key"
	}
	return fmt.Sprintf("%d keys", n)
}

// A snapshotWriter is what all jobs that write snapshots share: the server's
// rules, the refusal of losses, and what the user is told about the output.
type snapshotWriter struct {
	group *source.Group
	// target is the server to write for, and must be set.
	target *servers.Target
	// modules and allowLoss are the options of those names.
	modules   []string
	allowLoss bool
	// options need no Target, Modules, OnLoss or NoChecksum.
	options encode.Options
}

// write gives fill an Encoder of out. If fill succeeds and no loss is refused,
// it completes the output. The caller adds KeysRead and KeysKept to the result.
func (s *snapshotWriter) write(out atomicfile.Destination, fill func(*encode.Encoder) error) (*ConvertResult, error) {
	options, err := s.encoderOptions(out.Compression)
	if err != nil {
		return nil, err
	}
	var census encode.Census
	backup, err := out.WriteSnapshot(func(w io.Writer) (uint64, error) {
		encoder, err := encode.New(w, s.target.Version, options)
		if err != nil {
			return 0, err
		}
		defer encoder.Abandon()
		if err := fill(encoder); err != nil {
			return 0, err
		}
		if err := encoder.EndValue(); err != nil {
			return 0, err
		}
		// Before the trailer, so that a refused output is no whole snapshot even
		// where it cannot be undone.
		if err := s.acceptLosses(); err != nil {
			return 0, err
		}
		census = encoder.Census()
		return census.Keys, encoder.Close()
	})
	if err != nil {
		return nil, publicError(err)
	}
	result := s.conclude(census)
	result.Backup = s.noteBackup(backup)
	return result, nil
}

func (s *snapshotWriter) encoderOptions(compression container.Compression) (encode.Options, error) {
	options := s.options
	options.Target, options.OnLoss = s.target, s.group.Losses.Add
	options.NoChecksum = compression == container.VCS // as Valkey writes it: the frame has its own
	return options, nil
}

func (s *snapshotWriter) acceptLosses() error {
	return acceptLosses(s.group, s.target.Version.String(), s.allowLoss)
}

func (s *snapshotWriter) noteBackup(backup string) string {
	if backup != "" {
		s.group.Note("", atomicfile.BackupNote(backup))
	}
	return backup
}

// conclude says what a server will make of a finished output.
func (s *snapshotWriter) conclude(census encode.Census) *ConvertResult {
	const defaultDatabases = 16
	if census.HighestDB >= defaultDatabases {
		s.group.Notef(format.NoteJobWarning, "the output uses database %d, so the server's databases setting must be above its default of %d", census.HighestDB, defaultDatabases)
	}
	if census.ExpiredKeys > 0 {
		s.group.Notef(format.NoteJob, "the output has %s that already expired and will vanish on loading; to keep such keys, convert with the option Transform.ShiftExpiry or the option Transform.DropExpiry", keysText(census.ExpiredKeys))
	}
	return &ConvertResult{Version: s.target.Version, KeyCounts: KeyCounts{KeysWritten: census.Keys}, Losses: lossesOf(s.group.Losses.Sums())}
}
