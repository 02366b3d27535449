package testenv

import "github.com/rdbzl/rdbzl/internal/support/words"

// WithEachWidth runs a test or benchmark without the assembly for AVX-512, and
// then with it if the processor has that. The package must have no parallel tests.
func WithEachWidth[T interface{ Run(string, func(T)) bool }](t T, run func(T)) {
	available := words.Wide
	words.Wide = false
	t.Run("narrow", run)
	words.Wide = available
	if available {
		t.Run("wide", run)
	}
}
