package console

import (
	"regexp"
	"strings"
)

// optionOrQuote also matches quoted text, which is the user's and must stay.
var optionOrQuote = regexp.MustCompile(`"(?:\\.|[^"\\])*"|\bthe (?:option (?:[A-Z]\w*\.)*|limit )([A-Z]\w*)`)

var wordStart = regexp.MustCompile(`([a-z])([A-Z])`)

// NameFlags puts flags in place of the options that a job's message names:
// "the option OnConflict" becomes "--on-conflict", and "the limit MaxBlob"
// becomes "the limit --max-blob".
func NameFlags(message string) string {
	return optionOrQuote.ReplaceAllStringFunc(message, func(match string) string {
		field := optionOrQuote.FindStringSubmatch(match)[1]
		if field == "" {
			return match
		}
		flag := "--" + strings.ToLower(wordStart.ReplaceAllString(field, "$1-$2"))
		if strings.HasPrefix(match, "the limit") {
			return "the limit " + flag
		}
		return flag
	})
}
