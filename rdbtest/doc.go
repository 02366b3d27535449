// Package rdbtest helps to test programs that read or write Redis snapshots.
//
//   - [Generate] and [GenerateFrom] make a valid snapshot, with its content, that
//     leans towards what breaks parsers. [GenerateBlob] makes a bare blob.
//   - [GenerateDamaged], [Damage] and [DamageBlob] add one named fault, and
//     [Mutate] makes the changes that a fuzzer chooses.
//   - [WriteCorpus] writes labelled files of both kinds, for any fuzzer.
//   - [Shrink] cuts a failing snapshot down.
//   - [Compare], [Holds] and [Contains] say how a snapshot differs from what is wanted.
//
// As in testing/fstest, failures are errors that read well in t.Fatal. To share
// a snapshot without its data, see [snapshot.Mask].
package rdbtest
