package mask

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"hash"
)

// A tweak selects one of many unrelated permutations under the same secret. It is
// the AES-CBC-MAC of all that was absorbed into it.
type tweak [aes.BlockSize]byte

// A keyring is the keyed functions that masking is built from.
type keyring struct {
	block cipher.Block
	mac   hash.Hash
	// scratch spares an allocation for each call of block.
	scratch tweak
	// frequent has the networks that keep their rounds, in tables with so many
	// entries together.
	frequent     map[domain]*feistel
	tableEntries int
}

// derivedKeys are what a secret gives. Each worker makes a keyring of them.
type derivedKeys struct {
	block  cipher.Block
	macKey []byte
}

func deriveKeys(secret []byte) (derivedKeys, error) {
	const keySize = 32
	keys, err := hkdf.Key(sha256.New, secret, nil, "rdbzl mask 1", 2*keySize)
	if err != nil {
		return derivedKeys{}, err
	}
	block, err := aes.NewCipher(keys[:keySize])
	return derivedKeys{block, keys[keySize:]}, err
}

func newKeyring(keys derivedKeys) keyring {
	return keyring{block: keys.block, mac: hmac.New(sha256.New, keys.macKey), frequent: map[domain]*feistel{}}
}

// mix returns t with two words absorbed.
func (k *keyring) mix(t tweak, a, b uint64) tweak {
	order := binary.LittleEndian
	order.PutUint64(k.scratch[:8], order.Uint64(t[:8])^a)
	order.PutUint64(k.scratch[8:], order.Uint64(t[8:])^b)
	k.block.Encrypt(k.scratch[:], k.scratch[:])
	return k.scratch
}

// The top byte of the second word tells apart the uses of mix.
const (
	forText uint64 = (iota + 1) << 56
	forRange
	forRound
	forChunk
	forShift
	forScore
)

// absorb returns t with text absorbed. Each block carries the length that is left,
// so no text is a prefix of another.
func (k *keyring) absorb(t tweak, text []byte) tweak {
	const perBlock = 12
	for {
		var block tweak
		n := copy(block[:perBlock], text)
		t = k.mix(t, binary.LittleEndian.Uint64(block[:8]), binary.LittleEndian.Uint64(block[8:])|uint64(min(len(text), 1<<24-1))<<32|forText)
		text = text[n:]
		if len(text) == 0 {
			return t
		}
	}
}

// random returns 64 bits that depend on t, a and b.
func (k *keyring) random(t tweak, a, b uint64) uint64 {
	t = k.mix(t, a, b)
	return binary.LittleEndian.Uint64(t[:8])
}

// noiseFor returns AES-CTR under the HMAC of text.
func (k *keyring) noiseFor(text []byte) cipher.Stream {
	k.mac.Reset()
	k.mac.Write(text)
	var sum [sha256.Size]byte
	block, _ := aes.NewCipher(k.mac.Sum(sum[:0])[:16])       // which is a size that AES takes
	return cipher.NewCTR(block, make([]byte, aes.BlockSize)) //nolint:gosec // each text has a key of its own, and must always give the same
}
