// Package snapshot does whole jobs on Redis and Valkey snapshots. The rdbzl
// command is built on it.
package snapshot
