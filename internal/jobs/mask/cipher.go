package mask

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"math"
	"math/bits"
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
}

func newKeyring(secret []byte) (*keyring, error) {
	const keySize = 32
	keys, err := hkdf.Key(sha256.New, secret, nil, "rdbzl mask 1", 2*keySize)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(keys[:keySize])
	return &keyring{block: block, mac: hmac.New(sha256.New, keys[keySize:])}, err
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

// below returns a number below n that depends on t, a and b.
func (k *keyring) below(n uint64, t tweak, a, b uint64) uint64 {
	t = k.mix(t, a, b)
	high, _ := bits.Mul64(binary.LittleEndian.Uint64(t[:8]), n)
	return high
}

// maxDomain bounds the numbers that are permuted at once.
const maxDomain = 1 << 63

// substitute maps the numbers below n one to one, and each to another where it can.
func (k *keyring) substitute(t tweak, x, n uint64) uint64 {
	f := feistel{k, k.mix(t, n, forRange), n, uint64(math.Sqrt(float64(n))) + 1}
	const unlikely = 1 << 24 // beyond this, chance alone keeps a number from staying itself
	if n > unlikely {
		return f.shuffle(x, f.forwards)
	}
	// Shuffle the numbers, take the next one, and look up which that is.
	return f.shuffle((f.shuffle(x, f.forwards)+1)%n, f.backwards)
}

// A feistel permutes the numbers below n by permuting pairs of numbers below side.
// It is the network of NIST's FF1, with one AES block as its round function.
type feistel struct {
	*keyring
	tweak   tweak
	n, side uint64
}

const rounds = 10

// shuffle repeats step until the result is below n again, which keeps it one to one.
func (f *feistel) shuffle(x uint64, step func(a, b uint64) (uint64, uint64)) uint64 {
	a, b := x/f.side, x%f.side
	for {
		a, b = step(a, b)
		if result := a*f.side + b; result < f.n {
			return result
		}
	}
}

func (f *feistel) forwards(a, b uint64) (uint64, uint64) {
	for round := range uint64(rounds) {
		a, b = b, f.wrap(a+f.below(f.side, f.tweak, b, forRound|round))
	}
	return a, b
}

func (f *feistel) backwards(a, b uint64) (uint64, uint64) {
	for round := uint64(rounds); round > 0; round-- {
		a, b = f.wrap(b+f.side-f.below(f.side, f.tweak, a, forRound|(round-1))), a
	}
	return a, b
}

func (f *feistel) wrap(sum uint64) uint64 {
	if sum >= f.side {
		return sum - f.side
	}
	return sum
}

// A digit is one character, as its place among the radix characters of its class.
type digit struct{ value, radix uint32 }

// substituteDigits maps the runs of digits with the same radixes one to one, so
// that each digit of the result depends on all of them.
func (k *keyring) substituteDigits(t tweak, digits []digit) {
	head, n, size := pack(digits)
	headTweak := t
	for rest := digits[size:]; len(rest) > 0; {
		chunk, _, taken := pack(rest)
		headTweak, rest = k.mix(headTweak, chunk, forChunk), rest[taken:]
	}
	head = k.substitute(headTweak, head, n)
	unpack(digits[:size], head)
	// The new head, which tells nothing without the secret, keys a shift of the rest.
	for i := size; i < len(digits); i++ {
		d := &digits[i]
		d.value = (d.value + uint32(k.below(uint64(d.radix), t, head, forChunk|uint64(i)))) % d.radix
	}
}

// pack returns the number that the first digits spell, how many such numbers
// there are, and how many digits it took.
func pack(digits []digit) (x, n uint64, size int) {
	for n = 1; size < len(digits) && n <= maxDomain/uint64(digits[size].radix); size++ {
		radix := uint64(digits[size].radix)
		x, n = x*radix+uint64(digits[size].value), n*radix
	}
	return x, n, size
}

func unpack(digits []digit, x uint64) {
	for i := len(digits) - 1; i >= 0; i-- {
		radix := uint64(digits[i].radix)
		digits[i].value, x = uint32(x%radix), x/radix
	}
}

// noiseFor returns AES-CTR under the HMAC of text.
func (k *keyring) noiseFor(text []byte) cipher.Stream {
	k.mac.Reset()
	k.mac.Write(text)
	var sum [sha256.Size]byte
	block, _ := aes.NewCipher(k.mac.Sum(sum[:0])[:16])       // which is a size that AES takes
	return cipher.NewCTR(block, make([]byte, aes.BlockSize)) //nolint:gosec // each text has a key of its own, and must always give the same
}
