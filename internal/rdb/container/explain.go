package container

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

const (
	alteredPrefix = "the file was altered in transit: "
	textOrigin    = "as when 2>&1 or a terminal mixes a program's messages into its output"
	copyAgain     = "copy it again as binary data (docker cp, scp, or a redirection with no terminal and no 2>&1)"
)

// Explain puts the cause into a fault of the Stream or its content, if the
// input was altered in transit. The Stream and the fault may be nil.
func (s *Stream) Explain(fault *format.Error) {
	if s == nil || fault == nil {
		return
	}
	var causes []string
	mendable, suggestsCRLF := true, false
	for _, l := range s.layers {
		proved, suggested := l.evidence()
		found := proved.Causes()
		if suggested && len(found) > 0 {
			found = append(found, "perhaps "+LineEndCause(1))
		}
		causes, mendable, suggestsCRLF = append(causes, found...), mendable && !proved.Lossy, suggestsCRLF || suggested
	}
	switch {
	case len(causes) > 0:
		offset := fault.Offset
		*fault = *altered(mendable, causes...)
		fault.Offset = offset
	case suggestsCRLF && !IsExplained(fault):
		fault.Reason += ". Every line feed that was read follows a carriage return, so perhaps " + LineEndCause(1) + "; 'rdbzl salvage' undoes that"
	}
}

// Fault returns the error that names the alterations.
func (a Alterations) Fault() *format.Error { return altered(!a.Lossy, a.Causes()...) }

// altered returns the fault of a file that was altered in transit.
func altered(mendable bool, causes ...string) *format.Error {
	advice := "Run 'rdbzl salvage FILE -o OUT' to undo this, or " + copyAgain
	if !mendable {
		advice = "The lost bytes cannot be restored: " + copyAgain
	}
	return rdberr.At(format.ErrCorrupt, 0, "%s%s. %s", alteredPrefix, strings.Join(causes, "; "), advice)
}

// IsExplained reports whether err blames an alteration in transit, and so
// already says what to do.
func IsExplained(err error) bool {
	fault := rdberr.As(err)
	return fault != nil && strings.HasPrefix(fault.Reason, alteredPrefix)
}

// Causes describes the alterations, one in each string.
func (a Alterations) Causes() (causes []string) {
	encoding := "UTF-8"
	if a.UTF16 != nil {
		encoding = "UTF-16"
	}
	switch {
	case a.CodePage != nil && a.UTF16 != nil:
		causes = append(causes, fmt.Sprintf("it was converted from %s to UTF-16 text, as by PowerShell's > operator", a.CodePage.name))
	case a.CodePage != nil:
		causes = append(causes, fmt.Sprintf("it was converted from %s to UTF-8 text", a.CodePage.name))
	case a.UTF16 != nil:
		causes = append(causes, "it was converted to UTF-16 text, as by PowerShell's > operator")
	}
	switch {
	case a.Replacement == replacement:
		causes = append(causes, fmt.Sprintf("it was decoded as text and saved as %s, with the replacement character U+FFFD in place of the bytes that were not valid UTF-8", encoding))
	case a.Replacement != "":
		causes = append(causes, "it was decoded as text, with a question mark in place of the bytes that were not valid ASCII or UTF-8")
	case a.Lossy:
		causes = append(causes, "it was decoded as text, which dropped or changed the bytes that were not valid ASCII or UTF-8")
	}
	text, hasMark := bytes.CutPrefix(a.TextBefore, []byte(byteOrderMark))
	if hasMark && a.UTF16 == nil {
		causes = append(causes, "a byte-order mark (BOM) was put before the snapshot, as by an editor")
	}
	if len(text) > 0 {
		causes = append(causes, fmt.Sprintf("there is text before the snapshot (%s), %s", excerpt(text), textOrigin))
	}
	if a.CarriageReturns > 0 {
		causes = append(causes, LineEndCause(a.CarriageReturns))
	}
	return causes
}

// LineEndCause describes that so many carriage returns were put before each line feed.
func LineEndCause(returns int) string {
	times := ""
	if returns > 1 {
		times = fmt.Sprintf(" %d times over", returns)
	}
	return "its line endings were converted from LF to CRLF" + times + ", as by a terminal (docker exec -t, ssh -t) or a transfer in text mode"
}

// TextAfterCause describes text that follows a snapshot and starts with start.
func TextAfterCause(start []byte) string {
	if len(bytes.TrimSpace(start)) == 0 {
		return "a line ending was added after the snapshot, as by an editor"
	}
	return fmt.Sprintf("text follows the snapshot (%s), %s", excerpt(start), textOrigin)
}
