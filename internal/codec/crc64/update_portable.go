//go:build !(amd64 || arm64) || purego

package crc64

// Update returns the checksum of data, continuing from crc. Start with 0.
func Update(crc uint64, data []byte) uint64 { return UpdatePortable(crc, data) }
