package console

import "testing"

func TestNameFlags(t *testing.T) {
	for message, want := range map[string]string{
		"set the option OnConflict to last":              "set --on-conflict to last",
		"use the option Filter.Exclude.":                 "use --exclude.",
		"use the option Filter.DB":                       "use --db",
		"the limit MaxString is 8":                       "the limit --max-string is 8",
		"raise the limit of files":                       "raise the limit of files",
		`key "a \"the option Target": the option Target`: `key "a \"the option Target": --target`,
	} {
		if got := NameFlags(message); got != want {
			t.Errorf("%s: got %s, want %s", message, got, want)
		}
	}
}
