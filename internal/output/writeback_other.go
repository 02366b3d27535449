//go:build !linux

package output

import "os"

// startWriteBack leaves the timing to systems that have no call for it.
func startWriteBack(*os.File) {}
