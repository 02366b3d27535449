package aof

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/aof/keyspace"
)

// lose counts a loss, and returns the sum of its kind.
func (r *Replay) lose(kind format.LossKind, count uint64) *Loss {
	if len(r.Losses) >= mostNames && !slices.ContainsFunc(r.Losses, func(l Loss) bool { return l.Kind == kind }) {
		kind = "other commands"
	}
	i := slices.IndexFunc(r.Losses, func(l Loss) bool { return l.Kind == kind })
	if i < 0 {
		i, r.Losses = len(r.Losses), append(r.Losses, Loss{Kind: kind})
	}
	r.Losses[i].Count += count
	return &r.Losses[i]
}

func (r *Replay) loseCommand(c *keyspace.Command, why string) {
	kind := "command " + c.Name()
	if why != "" {
		kind += " (" + why + ")"
	}
	loss := r.lose(format.LossKind(kind), 1)
	for key := range c.Keys() {
		loss.addExample(c.DB, key)
	}
}

func (r *Replay) loseOfKey(l format.Loss) error {
	if !l.Kind.IsBookkeeping() {
		r.lose(l.Kind, l.Count).addExample(l.DB, l.Key)
	}
	return nil
}

func (r *Replay) noteStrays() {
	folder := r.in.folder
	if folder == nil || r.in.options.Log.BaseOnly {
		return
	}
	if folder.ManifestName == "" {
		r.notef(format.NoteAOFCommands, "the AOF's manifest (a file that ends in .manifest) is missing, so only its base is read; copy the whole folder again, or let rdbzl salvage apply the files in the order of their numbers")
	}
	for _, stray := range folder.Strays {
		if info, err := os.Stat(folder.Path(stray.Name)); err != nil || info.Size() > 0 {
			r.lose(lossStrayFile, 1).addExample(0, []byte(stray.Name))
		}
	}
}

// noteBase counts commands behind a base whose last bytes did not give them away.
func (r *Replay) noteBase(note format.Note) {
	found := slices.ContainsFunc(r.in.parts, func(p part) bool { return p.file == r.in.base })
	if note.Kind == format.NoteAOFCommands && !found {
		r.lose("bytes of commands in the base file", uint64(note.Bytes))
	}
}

// Refusal returns the text of the error for a job that must not lose data.
func (r *Report) Refusal() string {
	text := "refused, since this would be lost from the AOF:" + r.lossList() + "\n"
	if r.HasStrays() {
		return text + "Copy the whole folder again, or let rdbzl salvage apply these files too. Or accept the loss with the option AllowLoss."
	}
	text += "Only a server can apply such commands. To lose nothing, have rdbzl export --format resp send the base and then the log as it is"
	if r.HasBase {
		text += ", or convert the base file in place and leave the log beside it"
	}
	return text + ". Or accept the loss with the option AllowLoss."
}

// LossNote returns the warning for a job that goes on despite the losses.
func (r *Report) LossNote() format.Note {
	return format.Note{Kind: format.NoteAOFCommands, Offset: -1, Text: "the result lacks what cannot be applied from the AOF:" + r.lossList()}
}

// A Loss sums up one kind of thing that the replayed data lacks.
type Loss struct {
	Kind  format.LossKind
	Count uint64
	// Examples names the first few keys or files, and counts nothing.
	Examples []format.Loss
}

const lossStrayFile format.LossKind = "AOF file that no manifest lists"

// String describes the loss on one line.
func (l Loss) String() string {
	var names []string
	for _, example := range l.Examples {
		names = append(names, quoteKey(example.DB, example.Key))
	}
	if names == nil {
		return fmt.Sprintf("%s: %d", l.Kind, l.Count)
	}
	return fmt.Sprintf("%s: %d (such as %s)", l.Kind, l.Count, strings.Join(names, ", "))
}

func (l *Loss) addExample(db int, name []byte) {
	const mostExamples, longestShown = 3, 256
	name = name[:min(len(name), longestShown)]
	if len(l.Examples) < mostExamples && !slices.ContainsFunc(l.Examples, func(e format.Loss) bool { return e.DB == db && bytes.Equal(e.Key, name) }) {
		l.Examples = append(l.Examples, format.Loss{Kind: l.Kind, DB: db, Key: bytes.Clone(name), HasKey: true})
	}
}

func quoteKey(db int, key []byte) string {
	if db == 0 {
		return fmt.Sprintf("%.60q", key)
	}
	return fmt.Sprintf("%.60q in db %d", key, db)
}

// lossList returns the losses, each on an indented line of its own.
func (r *Report) lossList() (text string) {
	for _, l := range r.Losses {
		text += "\n  " + l.String()
	}
	return text
}

// HasStrays reports whether files that the manifest does not list are among the
// losses. Sending the log as it is does not avoid those.
func (r *Report) HasStrays() bool {
	return slices.ContainsFunc(r.Losses, func(l Loss) bool { return l.Kind == lossStrayFile })
}
