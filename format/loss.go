package format

// A Loss is something that a writer was given and its version cannot hold.
type Loss struct {
	Kind LossKind
	// Count says how many there are, such as the fields of one hash that have
	// an expiry.
	Count uint64
	// DB and Key name the key concerned, if HasKey is set. Otherwise Key is the
	// name of the library, module or aux field.
	DB     int
	Key    []byte
	HasKey bool
	// Module names the module that the target lacks, where that is the reason.
	Module string
}

// A LossKind names what cannot be held. The jobs of package snapshot report further
// kinds, such as the commands of an AOF, and later releases may add more.
type LossKind string

// The losses of data. Each drops no more than it names.
const (
	LossStream         LossKind = "stream"
	LossArray          LossKind = "array"
	LossModuleValue    LossKind = "module value"
	LossOpaqueValue    LossKind = "value of another server's own type"
	LossFunction       LossKind = "function library"
	LossModuleAux      LossKind = "module aux data"
	LossKeyMetadata    LossKind = "module key metadata"
	LossFieldExpiry    LossKind = "hash field expiry"
	LossMemberExpiry   LossKind = "member expiry"
	LossMemcachedFlags LossKind = "memcached flags"
	LossProducedIDs    LossKind = "stream idempotency id"
	LossSearchIndex    LossKind = "search index definition"
	// LossUnowned is that a pending entry belongs to no consumer. The entry is
	// kept, and given to a consumer named "unowned".
	LossUnowned LossKind = "unowned state of a pending entry"
	// LossSecondOwner is a further consumer's hold on a pending entry. The entry
	// stays with the last consumer that lists it, as in the servers that load it.
	LossSecondOwner LossKind = "second owner of a pending entry"
	// LossNewerVectorSet is a vector set in the form that Redis 8.2 and later
	// write, where the target is Redis 8.0.
	LossNewerVectorSet LossKind = "vector set of Redis 8.2 or later"
)

// The losses of bookkeeping, which never make a writer fail.
const (
	LossIdleTime            LossKind = "idle time"
	LossFrequency           LossKind = "access frequency"
	LossSticky              LossKind = "sticky flag"
	LossStreamCounters      LossKind = "stream counters"
	LossConsumerTimes       LossKind = "consumer activity time"
	LossIdempotencySettings LossKind = "stream idempotency settings"
	LossScript              LossKind = "cached script"
	LossAux                 LossKind = "aux field"
	LossSlotImport          LossKind = "mark of an unfinished slot import"
	LossEmptyModuleAux      LossKind = "empty module aux data"
	LossStreamRepair        LossKind = "stream bookkeeping that the server would refuse"
)

// IsBookkeeping reports whether the loss leaves the content as it is.
func (k LossKind) IsBookkeeping() bool {
	switch k {
	case LossIdleTime, LossFrequency, LossSticky, LossStreamCounters, LossConsumerTimes,
		LossIdempotencySettings, LossScript, LossAux, LossSlotImport, LossEmptyModuleAux, LossStreamRepair:
		return true
	}
	return false
}
