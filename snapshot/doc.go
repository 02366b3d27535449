// Package snapshot does whole jobs on Redis and Valkey snapshots and AOFs. The
// rdbzl command is built on it.
//
//	result, err := snapshot.Convert(ctx, snapshot.Files("dump.rdb"), snapshot.ToFile("new.rdb"),
//		&snapshot.ConvertOptions{Target: "valkey-8"})
//
// Each job reads an [Input], perhaps writes an [Output], and takes options whose
// fields are named after the command's flags; nil gives the defaults. Jobs use
// all cores, stop when their context ends, and apply the commands of an AOF. A
// file appears whole or not at all, and a job that would lose data fails with a
// [*LossError] unless its options allow that. Notes and warnings go to
// ReadOptions.OnNote.
//
// For migration scripts, [Rewrite] calls a function for each key, which can read
// and change its [Value] as ordinary Go data. [Keys] and [Write] read and write
// such keys. For values too large to hold, use packages reader and writer.
package snapshot
