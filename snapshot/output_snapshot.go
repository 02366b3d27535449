package snapshot

import (
	"cmp"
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
	return fmt.Sprintf("%s read, %d kept, %d written", counted(c.KeysRead, "key"), c.KeysKept, c.KeysWritten)
}

// A snapshotWriter is what all jobs that write snapshots share: the server's
// rules, the refusal of losses, and what the user is told about the output.
type snapshotWriter struct {
	group *source.Group
	// inputs is set by the jobs whose output may replace one of them.
	inputs []*source.Source
	// target is the server to write for, and must be set.
	target    *servers.Target
	allowLoss bool
	// options need no Target, Modules, OnLoss or NoChecksum.
	options encode.Options
}

// targetForNewData is the target of a job whose keys come from no server. The
// default is the newest version that both Redis and Valkey load.
func targetForNewData(name string, modules []string) (*servers.Target, error) {
	target, err := servers.ParseWithModules(cmp.Or(name, "11"), modules)
	if err == nil {
		target.Assumed = name == ""
	}
	return target, err
}

// write gives fill an Encoder of out. If fill succeeds and no loss is refused,
// it completes the output. The caller adds KeysRead and KeysKept to the result.
func (s *snapshotWriter) write(out atomicfile.Destination, fill func(*encode.Encoder) error) (*ConvertResult, error) {
	options := s.encoderOptions(out.Compression)
	if err := refuseToBreakAnAOF(s.inputs, out.Path); err != nil {
		return nil, err
	}
	var census encode.Census
	out.Threads = s.group.Workers()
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
	result.Backup = noteBackup(s.group, backup)
	return result, nil
}

// encoderOptions completes the options, and says what is odd about the target.
func (s *snapshotWriter) encoderOptions(compression container.Compression) encode.Options {
	noteTarget(s.group, s.target)
	if compression == container.VCS && !s.target.LoadsVCS() {
		s.group.Notef(format.NoteJobWarning, "only Valkey 9.2 and later load the compression vcs, and this output is for %s; set the option Target to valkey-9.2, or choose another compression", s.target)
	}
	options := s.options
	options.Target, options.OnLoss, options.MemoryBudget = s.target, s.group.Losses.Add, s.group.MemoryBudget
	options.Thorough = options.Thorough || !s.target.Assumed
	options.NoChecksum = compression == container.VCS // as Valkey writes it: the frame has its own
	return options
}

func (s *snapshotWriter) acceptLosses() error {
	output := s.target.Version.String()
	if s.target.Modules.Given() {
		output += " with the modules " + s.target.Modules.String()
	}
	return acceptLosses(s.group, output, s.allowLoss)
}

// conclude says what a server will make of a finished output.
func (s *snapshotWriter) conclude(census encode.Census) *ConvertResult {
	needsSetting := format.NoteJobWarning
	if s.target.Assumed { // the server that wrote the input has the setting
		needsSetting = format.NoteJob
	}
	if census.SlotImport {
		s.group.Notef(needsSetting, "the output keeps the mark of an unfinished slot import, which only a server in cluster mode loads; the option Filter.KeysOnly leaves out all but keys")
	}
	if census.HighestDB >= defaultDatabases {
		s.group.Notef(needsSetting, "the output uses database %d, so the server's databases setting must be above its default of %d", census.HighestDB, defaultDatabases)
	}
	if census.ExpiredKeys > 0 {
		s.group.Notef(format.NoteJob, "the output has %s that already expired and will vanish on loading; to keep such keys, convert with the option Transform.ShiftExpiry or the option Transform.DropExpiry", counted(census.ExpiredKeys, "key"))
	}
	if census.TiedStreams > 0 && !s.target.Assumed {
		s.group.Notef(format.NoteJobWarning, "servers differ on how to store an entry in %d of the streams, so only some load the output; name the exact server, as in redis-8.8 or valkey-9.1, with the option Target", census.TiedStreams)
	}
	return &ConvertResult{
		Version: s.target.Version, KeyCounts: KeyCounts{KeysWritten: census.Keys},
		Modules: noteModules(s.group, s.target, census.Modules), Losses: lossesOf(s.group.Losses.Sums()),
	}
}
