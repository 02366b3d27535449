package aof

import (
	"io"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/rdb/decode"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// Open is like decode.Open, but applies the commands of an AOF. Those that cannot
// be applied fail it with format.ErrLoss or, with allowLoss, give a note.
func Open(path string, log format.LogOptions, allowLoss bool, options decode.Options) (*decode.Decoder, error) {
	return open(path, nil, log, allowLoss, options)
}

// New is like Open for a stream.
func New(r io.Reader, log format.LogOptions, allowLoss bool, options decode.Options) (*decode.Decoder, error) {
	return open("-", r, log, allowLoss, options)
}

func open(name string, stream io.Reader, log format.LogOptions, allowLoss bool, options decode.Options) (d *decode.Decoder, err error) {
	if err := Validate(log); err != nil {
		return nil, err
	}
	in, err := Identify(name, stream, Options{Log: log, Limits: options.Limits})
	if err != nil {
		return nil, err
	}
	defer func() {
		if err != nil {
			in.Close()
		}
	}()
	options.OnClose = in.Close
	switch {
	case in.IsReplayed():
	case Selects(log):
		return nil, ErrNoLog
	default:
		return in.DecodeSnapshot(name, options)
	}
	replay, err := in.Replay()
	if err != nil {
		return nil, err
	}
	notes := replay.Notes
	if len(replay.Losses) > 0 && !allowLoss {
		return nil, rdberr.New(format.ErrLoss, "this cannot be applied from the AOF; accept that with AllowLogLoss:%s", replay.lossList())
	} else if len(replay.Losses) > 0 {
		notes = append(notes, replay.LossNote())
	}
	for _, note := range notes {
		if options.OnNote != nil {
			options.OnNote(note)
		}
	}
	return replay.Decode(options)
}

// ErrNoLog refuses a choice among the commands of an input that has none.
var ErrNoLog = rdberr.BadOptions("the input is a snapshot with no commands after it, so there are none to choose among; give the AOF's folder or manifest")

// IsReplayed reports whether the input is read by Replay, and not by
// DecodeSnapshot. With BaseOnly, that is so for a base file of commands.
func (in *Input) IsReplayed() bool {
	if in.options.Log.BaseOnly {
		return in.folder != nil && in.folder.Base != "" && in.base == nil
	}
	return in.isAOF
}

// DecodeSnapshot returns a Decoder of the snapshot, or of the base of an AOF,
// that the Input was made for by that name.
func (in *Input) DecodeSnapshot(name string, options decode.Options) (*decode.Decoder, error) {
	if stored, isStored := in.Rest.(*io.SectionReader); isStored {
		return decode.New(io.NewSectionReader(stored, 0, stored.Size()), options)
	}
	switch {
	case in.Rest != nil:
		return decode.New(in.Rest, options)
	case in.folder == nil || in.base == nil:
		return decode.Open(name, options)
	}
	if _, err := container.Locate(name); err != nil { // the base can be read without the other files
		return decode.New(in.base.reader(), options)
	}
	return decode.Open(name, options)
}
