// Package aof reads a server's append-only file (AOF) and applies its commands.
package aof
