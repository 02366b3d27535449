//go:build !unix

package testenv

import (
	"bytes"
	"slices"
	"testing"
)

// BeforeGuard returns a copy of data with no spare capacity. On Unix systems,
// unreadable memory follows it too.
func BeforeGuard(_ testing.TB, data []byte) []byte { return slices.Clip(bytes.Clone(data)) }
