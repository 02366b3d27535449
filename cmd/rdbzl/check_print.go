package main

import (
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/rdbzl/rdbzl/internal/support/escape"
	"github.com/rdbzl/rdbzl/snapshot"
)

// printVerdict writes the findings and the verdict to standard output, and the
// notes to standard error.
func (a *app) printVerdict(r *snapshot.FileCheck, options *snapshot.CheckOptions) error {
	var verdict, noted strings.Builder
	name := escape.Display([]byte(r.File))
	for _, note := range r.Notes {
		fmt.Fprintf(&noted, "%s: note: %s\n", name, note)
	}
	if more := r.NoteCount - uint64(len(r.Notes)); more > 0 {
		fmt.Fprintf(&noted, "%s: and %d more notes\n", name, more)
	}
	for _, finding := range r.Findings {
		fmt.Fprintf(&verdict, "%s: %s\n", name, finding)
	}
	if r.OK {
		fmt.Fprintf(&verdict, "%s: ok: %s\n", name, checkSummary(r, options.Target))
	} else {
		fmt.Fprintf(&verdict, "%s: FAILED with %d finding(s), after %d keys%s\n", name, r.FindingCount, r.Keys, checkAdvice(r))
	}
	_, _ = io.WriteString(a.console.Notes(), escape.Defuse(noted.String())) // the verdict matters more
	_, err := io.WriteString(a.console.Out(), escape.Defuse(verdict.String()))
	return err
}

func checkSummary(r *snapshot.FileCheck, target string) string {
	parts := []string{r.Header.Version.String(), fmt.Sprintf("%d keys", r.Keys)}
	if r.IsAOF {
		parts[1] += fmt.Sprintf(" after %d commands", r.Commands)
	}
	if r.Checksum != "" {
		parts = append(parts, "checksum "+r.Checksum)
	}
	if target != "" {
		parts = append(parts, "loads in the target "+target)
	}
	return strings.Join(parts, ", ")
}

func checkAdvice(r *snapshot.FileCheck) string {
	switch {
	case r.Salvageable:
		return "; rdbzl inspect shows the bytes, and rdbzl salvage saves what is intact"
	case r.Remedy == nil:
		return ""
	case !r.Remedy.Tried:
		return "; try this command, which stops if it would lose data:\n  " + remedyCommand(r)
	case !r.Remedy.AllowLoss:
		return "; this command writes a file that loads, and loses no data:\n  " + remedyCommand(r)
	}
	advice := "; this command writes a file that loads:\n  " + remedyCommand(r) + "\nIt drops:"
	for _, loss := range r.Remedy.Losses {
		advice += "\n  " + loss.String()
	}
	return advice
}

func remedyCommand(r *snapshot.FileCheck) string {
	file := r.File
	if file != "-" && strings.HasPrefix(file, "-") {
		file = "./" + file
	}
	words := []string{"rdbzl convert", quoteForShell(file), "--target", r.Remedy.Target}
	if r.Remedy.Modules != nil {
		words = append(words, "--modules", quoteForShell(strings.Join(r.Remedy.Modules, ",")))
	}
	if r.Remedy.AllowLoss {
		words = append(words, "--allow-loss")
	}
	output := "converted.rdb"
	if strings.HasSuffix(file, output) { // the advice must not replace its own input
		output = "converted-2.rdb"
	}
	return strings.Join(append(words, "-o", output), " ")
}

var plainWord = regexp.MustCompile(`^[\w./,:@+-]+$`)

// quoteForShell returns text as one word of a command. What does not print is
// escaped in the $'...' form of bash and zsh.
func quoteForShell(text string) string {
	switch {
	case plainWord.MatchString(text):
		return text
	case utf8.ValidString(text) && !strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) }):
		return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
	}
	var word strings.Builder
	for _, b := range []byte(text) {
		fmt.Fprintf(&word, `\x%02x`, b)
	}
	return "$'" + word.String() + "'"
}

// The JSON forms are part of the contract.
type (
	checkJSON struct {
		OK    bool            `json:"ok"`
		Files []fileCheckJSON `json:"files"`
	}
	fileCheckJSON struct {
		File         string        `json:"file"`
		OK           bool          `json:"ok"`
		Quick        bool          `json:"quick"`
		Version      int           `json:"rdb_version,omitzero"`
		Dialect      string        `json:"dialect,omitzero"`
		Producer     string        `json:"producer,omitzero"`
		Wrappers     []string      `json:"wrappers,omitzero"`
		Checksum     string        `json:"checksum,omitzero"`
		Keys         uint64        `json:"keys"`
		FindingCount uint64        `json:"finding_count"`
		Findings     []findingJSON `json:"findings"`
		NoteCount    uint64        `json:"note_count"`
		Notes        []findingJSON `json:"notes"`
		Commands     *int64        `json:"commands,omitzero"`
		Target       string        `json:"target,omitzero"`
		Remedy       string        `json:"remedy,omitzero"`
	}
	findingJSON struct {
		Class   string      `json:"class"`
		Offset  int64       `json:"offset"`
		DB      *int        `json:"db,omitzero"`
		Key     *escape.Key `json:"key,omitzero"`
		Cause   string      `json:"cause"`
		File    string      `json:"file,omitzero"`
		Command int64       `json:"command,omitzero"`
	}
)

func verdictsJSON(result *snapshot.CheckResult, options *snapshot.CheckOptions) checkJSON {
	all := checkJSON{OK: result.OK, Files: []fileCheckJSON{}}
	for _, r := range result.Files {
		file := fileCheckJSON{
			File: r.File, OK: r.OK, Quick: options.Quick, Version: r.Header.Version.Number, Producer: r.Header.Producer,
			Wrappers: r.Wrappers, Checksum: r.Checksum, Keys: r.Keys, Target: options.Target,
			FindingCount: r.FindingCount, Findings: findingsJSON(r.Findings), NoteCount: r.NoteCount, Notes: findingsJSON(r.Notes),
		}
		if file.Version > 0 {
			file.Dialect = r.Header.Version.Dialect.String()
		}
		if r.IsAOF {
			file.Commands = &r.Commands
		}
		if r.Remedy != nil {
			file.Remedy = remedyCommand(r)
		}
		all.Files = append(all.Files, file)
	}
	return all
}

func findingsJSON(findings []snapshot.Finding) []findingJSON {
	all := make([]findingJSON, len(findings))
	for i, f := range findings {
		all[i] = findingJSON{Class: f.Class, Offset: max(f.Offset, 0), Cause: f.Cause, File: f.File, Command: f.Command}
		if f.HasKey {
			all[i].DB, all[i].Key = &f.DB, new(escape.Key(f.Key))
		}
	}
	return all
}
