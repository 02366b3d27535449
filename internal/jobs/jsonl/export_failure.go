package jsonl

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// errorType is the "type" of the last line of a failed export.
const errorType = "error"

// emptyValues has a value of each type's shape, on which a filter that edits
// such values does not fail.
var emptyValues = []struct {
	t     format.Type
	value string
}{
	{format.TypeString, `""`}, {format.TypeList, "[]"}, {format.TypeSet, "[]"}, {format.TypeZSet, "[]"}, {format.TypeHash, "{}"},
	{format.TypeStream, `{"entries":[],"groups":[]}`}, {format.TypeArray, `{"items":[]}`}, {format.TypeModule, `""`},
}

// Fail ends the output of an export that has failed with error records, which
// Import refuses.
//
// They must be valid JSON: jq would stop at anything else, and the program after
// it would see a clean end. There is one for each type in each database, so that
// one is left after a filter on those. None has a key, so none passes for data.
func (e *Export) Fail(failure error) error {
	var lines []byte
	for _, db := range append([]int{0}, e.databases...) {
		for _, empty := range emptyValues {
			lines = appendError(fmt.Appendf(lines, `{"db":%d,"type":"%s","value":%s`, db, empty.t, empty.value), failure)
		}
	}
	_, err := e.w.Write(appendError(fmt.Appendf(lines, `{"type":"%s"`, errorType), failure))
	return err
}

// appendError ends a line with the member that marks a failed export.
func appendError(line []byte, failure error) []byte {
	reason := strings.ReplaceAll(strings.ToValidUTF8(failure.Error(), "?"), "\n", " ")
	return append(escape.AppendJSON(append(line, `,"error":`...), []byte("the export failed: "+reason)), "}\n"...)
}

// withDatabase adds db to a list that has at most as many as a server does by default.
func withDatabase(databases []int, db int) []int {
	const most = 15
	if len(databases) == most || slices.Contains(databases, db) {
		return databases
	}
	return append(databases, db)
}
