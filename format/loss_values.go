package format

// LossSecondOwner is a further consumer's hold on a pending entry of a stream.
// The entry stays with the last consumer that lists it, as in the servers that
// load such a stream. It is a loss of data.
const LossSecondOwner LossKind = "second owner of a pending entry"

// LossNewerVectorSet is a vector set in the form that Redis 8.2 and later write,
// where the target is Redis 8.0. It is a loss of data.
const LossNewerVectorSet LossKind = "vector set of Redis 8.2 or later"
