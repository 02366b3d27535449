// Package corpus writes a folder of valid and damaged inputs, with a manifest.
package corpus

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/damage"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
	"github.com/rdbzl/rdbzl/internal/rdb/servers"
	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// ManifestName is the file that has a line with the Label of each input.
const ManifestName = "manifest.jsonl"

// A Label describes one input. Its paths are relative to the corpus.
type Label struct {
	File   string `json:"file"`
	GoFile string `json:"go_file,omitzero"`
	// Kind is "snapshot", or the kind of a bare blob.
	Kind  string `json:"kind"`
	Valid bool   `json:"valid"`
	// Target and Server, for a snapshot, say whether that server takes it.
	Target string  `json:"target,omitzero"`
	Server Verdict `json:"server,omitzero"`

	Fault       string      `json:"fault,omitzero"`
	Description string      `json:"description,omitzero"`
	FaultKey    *escape.Key `json:"fault_key,omitzero"`

	// These describe the content, which for a damaged input is that before the fault.
	Keys      int      `json:"keys,omitzero"`
	Encodings []string `json:"encodings,omitzero"`
	Expected  string   `json:"expected"`
}

// A Verdict is what a server does with a snapshot, under "sanitize-dump-payload yes".
type Verdict string

// The verdicts.
const (
	Loads   Verdict = "loads"
	Refuses Verdict = "refuses"
	// Unchecked is for a fault that the server is not known to look for. It may
	// load the file, crash, or give wrong answers later.
	Unchecked Verdict = "unchecked"
)

const (
	mixedSnapshots = 16
	blobsOfAKind   = 8
)

type file struct {
	name    string
	content []byte
}

type builder struct {
	options   generate.Options
	target    *servers.Target
	encodings []format.Encoding
	dice      *generate.Dice
	goFormat  bool

	files  []file
	labels []Label
}

// Write fills a folder, and returns the number of inputs.
func Write(folder string, seed uint64, options generate.Options, goFormat bool) (inputs int, err error) {
	target, encodings, err := options.Resolve()
	if err != nil {
		return 0, err
	}
	b := &builder{options: options, target: target, encodings: encodings, dice: generate.Seeded(seed), goFormat: goFormat}
	for _, add := range []func() error{b.addValid, b.addDamaged, b.addBlobs} {
		if err := add(); err != nil {
			return 0, err
		}
	}
	var manifest bytes.Buffer
	for _, label := range b.labels {
		if err := json.NewEncoder(&manifest).Encode(label); err != nil {
			return 0, err
		}
	}
	return len(b.labels), store(folder, append(b.files, file{ManifestName, manifest.Bytes()}))
}

// add files an input under its kind, so that a fuzzer can take a whole folder.
func (b *builder) add(name string, label Label, content, expected []byte) {
	state, stem := "damaged", strings.TrimSuffix(name, path.Ext(name))
	if label.Valid {
		state = "valid"
	}
	label.File, label.Expected = path.Join(label.Kind, state, name), path.Join("expected", label.Kind, state, stem+".jsonl")
	b.files = append(b.files, file{label.File, content}, file{label.Expected, expected})
	if b.goFormat {
		label.GoFile = path.Join("go", label.Kind, state+"-"+stem)
		b.files = append(b.files, file{label.GoFile, fmt.Appendf(nil, "go test fuzz v1\n[]byte(%+q)\n", content)})
	}
	b.labels = append(b.labels, label)
}

func (b *builder) labelOf(s *generate.Snapshot) Label {
	label := Label{Kind: "snapshot", Valid: true, Target: b.target.Name(), Server: Loads, Keys: len(s.Keys)}
	for _, key := range s.Keys {
		label.Encodings = append(label.Encodings, key.Encoding.String())
	}
	slices.Sort(label.Encodings)
	label.Encodings = slices.Compact(label.Encodings)
	return label
}

func (b *builder) addValid() error {
	add := func(name string, options generate.Options) error {
		s, err := generate.File(b.dice, options)
		if err == nil {
			b.add(name+".rdb", b.labelOf(s), s.Bytes, s.Records)
		}
		return err
	}
	for i := range mixedSnapshots {
		if err := add(fmt.Sprintf("mixed-%02d", i), b.options); err != nil {
			return err
		}
	}
	for _, encoding := range slices.Compact(slices.Sorted(slices.Values(b.encodings))) {
		options := b.small()
		options.Encodings = []format.Encoding{encoding}
		if err := add(encoding.String(), options); err != nil {
			return err
		}
	}
	return nil
}

// small returns the options for an input that is about one thing.
func (b *builder) small() generate.Options {
	options := b.options
	options.Small, options.Keys = true, 3
	return options
}

func damaged(label Label, fault *damage.Fault) Label {
	label.Valid, label.Fault, label.Description = false, fault.Name, fault.Description
	return label
}

func (b *builder) addDamaged() error {
	for _, fault := range damage.Faults {
		s, key, err := fault.Generate(b.dice, b.small())
		if errors.Is(err, damage.ErrNoPlace) { // the target lacks its encoding
			continue
		}
		if err != nil {
			return err
		}
		label := damaged(b.labelOf(s), &fault)
		label.Server = Unchecked
		if fault.RefusedBy(b.target.Server) {
			label.Server = Refuses
		}
		if key != nil {
			label.FaultKey = new(escape.Key(key))
		}
		b.add(fault.Name+".rdb", label, s.Bytes, s.Records)
	}
	return nil
}

func (b *builder) addBlob(name string, label Label, blob []byte, entries []string) {
	var expected []byte
	for _, entry := range entries {
		expected = append(escape.AppendJSON(expected, []byte(entry)), '\n')
	}
	b.add(name+".bin", label, blob, expected)
}

func (b *builder) addBlobs() error {
	for _, kind := range []format.BlobKind{format.BlobZiplist, format.BlobListpack, format.BlobIntset, format.BlobZipmap} {
		label := Label{Kind: kind.String(), Valid: true}
		for i := range blobsOfAKind {
			blob, entries, err := generate.Blob(b.dice, kind, b.small())
			if err != nil {
				return err
			}
			b.addBlob(fmt.Sprintf("%s-%02d", kind, i), label, blob, entries)
		}
		for _, fault := range damage.Faults {
			if fault.Blob != kind {
				continue
			}
			blob, entries, err := fault.GenerateBlob(b.dice, b.small())
			if err == nil {
				b.addBlob(fault.Name, damaged(label, &fault), blob, entries)
			} else if !errors.Is(err, damage.ErrNoPlace) {
				return err
			}
		}
	}
	return nil
}

// store writes all files, the manifest last, or takes back what it has written.
func store(folder string, files []file) (err error) {
	entries, err := os.ReadDir(folder)
	switch {
	case len(entries) > 0:
		return rdberr.BadOptions("%s is not empty, and may hold what a fuzzer has found; name a new or empty folder", folder)
	case err != nil && !errors.Is(err, os.ErrNotExist):
		return err
	}
	for _, f := range files {
		name := filepath.Join(folder, filepath.FromSlash(f.name))
		err = os.MkdirAll(filepath.Dir(name), 0o777) //nolint:gosec // made-up data, under the user's umask
		if err == nil {
			err = os.WriteFile(name, f.content, 0o666) //nolint:gosec // the same
		}
		if err != nil {
			for _, written := range files {
				top, _, _ := strings.Cut(written.name, "/")
				_ = os.RemoveAll(filepath.Join(folder, top)) // the first failure matters more
			}
			return err
		}
	}
	return nil
}
