//go:build !unix

package main

import "os"

// peakBytes is 0 where a finished process does not tell its peak memory.
func peakBytes(*os.ProcessState) int64 { return 0 }
