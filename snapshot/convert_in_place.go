package snapshot

import (
	"os"

	"github.com/rdbzl/rdbzl/internal/jobs/source"
	"github.com/rdbzl/rdbzl/internal/rdb/container"
	"github.com/rdbzl/rdbzl/internal/support/rdberr"
)

// refuseToBreakAnAOF fails if path is one file of a multi-part AOF that is being
// read. Only its base may be replaced, and only with data that has none of the
// log's commands in it: a server would apply them a second time.
func refuseToBreakAnAOF(inputs []*source.Source, path string) error {
	output, err := os.Stat(path)
	if err != nil {
		return nil //nolint:nilerr // nothing is replaced, or else opening it fails
	}
	for _, in := range inputs {
		folder, _ := container.LocateAOF(in.Name) // the input is open, so a fault has been reported
		if in.Stream != nil || folder == nil {
			continue
		}
		log, err := in.Log()
		if err != nil {
			return err
		}
		for _, name := range append(folder.Listed(), folder.ManifestName) {
			part, err := os.Stat(folder.Path(name))
			if err == nil && os.SameFile(part, output) && (name != folder.Base || log != nil && log.Commands > 0) {
				return rdberr.BadOptions("%s is one file of the AOF that is read, and a server would load other data if it were replaced; write to another place, or name the base file alone as the input", path)
			}
		}
	}
	return nil
}
