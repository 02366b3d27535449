//go:build !purego

package crc64

import "golang.org/x/sys/cpu"

// PMULL is part of the optional cryptographic extension.
var hasNarrow = cpu.ARM64.HasPMULL

// Update returns the checksum of data, continuing from crc. Start with 0.
func Update(crc uint64, data []byte) uint64 { return updateNarrow(crc, data) }
