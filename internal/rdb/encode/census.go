package encode

import (
	"slices"

	"github.com/rdbzl/rdbzl/format"
)

// A Census describes what an output holds.
type Census struct {
	Keys uint64
	// OtherDBKeys counts the keys outside database 0.
	OtherDBKeys uint64
	HighestDB   int
	// ExpiredKeys counts the keys whose expiry had passed when writing began.
	ExpiredKeys uint64
	// TiedStreams counts the streams that only one kind of server loads, where the
	// target may be of either kind: they have an entry with two forms of back-length.
	TiedStreams uint64
	// SlotImport says that there is Valkey's mark of an unfinished slot import.
	SlotImport bool
	// Modules has the names of the module types, in the order in which they came.
	Modules []string
}

// Census describes what has been written so far, without what forks still hold.
func (e *Encoder) Census() Census { return e.census }

// Add adds the contents of another output.
func (c *Census) Add(other Census) {
	c.Keys += other.Keys
	c.OtherDBKeys += other.OtherDBKeys
	c.ExpiredKeys += other.ExpiredKeys
	c.TiedStreams += other.TiedStreams
	c.SlotImport = c.SlotImport || other.SlotImport
	c.HighestDB = max(c.HighestDB, other.HighestDB)
	for _, name := range other.Modules {
		c.addModule(name)
	}
}

func (c *Census) addKey(key *format.Record, nowMS int64) {
	c.Keys++
	if key.DB != 0 {
		c.OtherDBKeys++
	}
	if key.Type == format.TypeModule {
		c.addModule(key.Module.Name())
	}
	if key.HasExpiry && key.ExpireMS < nowMS {
		c.ExpiredKeys++
	}
}

func (c *Census) addModule(name string) {
	if !slices.Contains(c.Modules, name) {
		c.Modules = append(c.Modules, name)
	}
}
