//go:build !purego

package crc64_test

import (
	"testing"

	"golang.org/x/sys/cpu"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// Without PMULL, the other tests compare the portable path with itself.
func TestTheAssemblyIsInUse(t *testing.T) {
	if !cpu.ARM64.HasPMULL {
		testenv.Missing(t, "a processor with PMULL")
	}
}
