// Package aof reads a server's append-only file (AOF) as the data that a server
// would hold after loading it.
//
// An AOF is a base, which is a snapshot or may be absent, and then a log of
// commands. A replay makes these passes, so that every fault and loss is known
// before the first key is handed out:
//
//  1. survey the log: is it whole, and which keys does it touch?
//  2. read the base, and set the touched keys aside
//  3. apply the log to those keys (package keyspace)
//
// The result is one virtual snapshot: the base's bytes without the touched keys,
// and then the touched keys, encoded anew. So every job reads an AOF with the
// ordinary decoder, on all cores.
package aof
