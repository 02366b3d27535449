package render

import (
	"fmt"
	"strings"

	"github.com/rdbzl/rdbzl/internal/aof"
	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/support/escape"
)

// A Summary is what info shows. Its JSON form is part of the contract.
type Summary struct {
	Files []fileSummary `json:"files"`
	figures
	UsedBytes uint64 `json:"used_memory_bytes"`
	// UsedChange and Since are set in a comparison.
	UsedChange *int64        `json:"used_memory_bytes_change,omitzero"`
	Since      *sinceSummary `json:"since,omitzero"`

	Databases []databaseSummary `json:"databases"`
	Types     []typeSummary     `json:"types"`
	Encodings []typeSummary     `json:"encodings"`
	Expiry    []expirySummary   `json:"expiry"`
	Modules   []moduleSummary   `json:"modules"`

	// In a comparison these have the largest changes.
	LargestKeys     []keySummary `json:"largest_keys"`
	LargestPrefixes []prefixRow  `json:"largest_prefixes"`
	// Notes says where the figures are less than exact.
	Notes []string `json:"notes"`
}

// figures holds a sum and, in a comparison, its change.
type figures struct {
	keystats.Sum
	*keystats.Change
}

// A sinceSummary describes the older snapshots of a comparison.
type sinceSummary struct {
	Files []fileSummary `json:"files"`
	keystats.Sum
	UsedBytes uint64 `json:"used_memory_bytes"`
}

// A fileSummary describes one input.
type fileSummary struct {
	File       escape.Key `json:"file"`
	Version    int        `json:"rdb_version"`
	Dialect    string     `json:"dialect"`
	Producer   string     `json:"producer,omitzero"`
	SnapshotMS int64      `json:"snapshot_ms,omitzero"`
	Wrappers   []string   `json:"wrappers,omitzero"`
	Checksum   string     `json:"checksum"`
	Size       int64      `json:"size"`
	Model      string     `json:"memory_model"`
	Allocator  string     `json:"allocator"`
	// ModelIsNearest says that the model stands in for one that there is not.
	ModelIsNearest bool `json:"memory_model_is_nearest"`
	keystats.Sum
	UsedBytes uint64      `json:"used_memory_bytes"`
	Log       *logSummary `json:"log,omitzero"`
}

// A logSummary describes the commands of an AOF.
type logSummary struct {
	Commands int64 `json:"commands"`
	// Flushes lists the first of the FlushCount commands FLUSHALL and FLUSHDB.
	Flushes    []aof.Flush `json:"flushes"`
	FlushCount int64       `json:"flush_count"`
}

// A databaseSummary sums one database.
type databaseSummary struct {
	DB int `json:"db"`
	figures
}

// A typeSummary sums one type, or one encoding of it. The encoding of a
// module's values is the name of the module's type.
type typeSummary struct {
	Type     string `json:"type"`
	Encoding string `json:"encoding,omitzero"`
	figures
}

// An expirySummary sums one of the keystats.ExpiryBuckets.
type expirySummary struct {
	Bucket string `json:"bucket"`
	figures
}

// A moduleSummary sums the keys of one module that a server needs for the files.
type moduleSummary struct {
	// Module is its word in a list of modules, and Product its own name.
	Module  string   `json:"module"`
	Product string   `json:"product"`
	Types   []string `json:"types"`
	// HasAux says that it has data outside any key, such as search indexes.
	HasAux bool `json:"has_aux_data"`
	keystats.Sum
}

// A keySummary describes one key.
type keySummary struct {
	File        escape.Key `json:"file"`
	DB          int        `json:"db"`
	Key         escape.Key `json:"key"`
	Type        string     `json:"type"`
	Encoding    string     `json:"encoding"`
	Elements    uint64     `json:"elements"`
	FileBytes   int64      `json:"file_bytes"`
	MemoryBytes uint64     `json:"memory_bytes"`
	ExpireMS    *int64     `json:"expire_ms,omitzero"`
	*keystats.Change

	// Mark says that a key of a comparison is new or has vanished.
	Mark string `json:"-"`
}

// String says what the files hold of the module.
func (m moduleSummary) String() string {
	var parts []string
	if m.Keys > 0 {
		parts = append(parts, counted(m.Keys, "key"))
	}
	if m.HasAux {
		parts = append(parts, "data outside keys")
	}
	return fmt.Sprintf("%s (%s)", m.Product, strings.Join(parts, " and "))
}
