package format

// LossSecondOwner is a further consumer's hold on a pending entry of a stream.
// The entry stays with the last consumer that lists it, as in the servers that
// load such a stream. It is a loss of data.
const LossSecondOwner LossKind = "second owner of a pending entry"
