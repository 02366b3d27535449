//go:build !unix

package atomicfile

import (
	"io/fs"
	"os"
)

// inherit has nothing to do where a new file takes its rights from its folder.
func inherit(*os.File, fs.FileInfo) {}
