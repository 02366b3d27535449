package rdberr

import "fmt"

// An OptionError says that a job was asked for something that it cannot do,
// whatever the data.
//
// Any message of a job names an option by its Go field, as in "the option
// OnConflict" or "the limit MaxString". The command puts its flag in that place.
type OptionError struct{ Reason string }

func (e *OptionError) Error() string { return e.Reason }

// BadOptions returns an OptionError.
func BadOptions(reason string, args ...any) error {
	return &OptionError{fmt.Sprintf(reason, args...)}
}
