package output

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteBack has the disk work while the program does, so that the final
// sync has little left to wait for. That sync also reports any failure.
func startWriteBack(file *os.File) {
	_ = unix.SyncFileRange(int(file.Fd()), 0, 0, unix.SYNC_FILE_RANGE_WRITE)
}
