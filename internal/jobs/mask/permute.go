package mask

import (
	"math"
	"math/bits"
)

// A domain is the numbers below n, to be permuted under a tweak.
type domain struct {
	tweak tweak
	n     uint64
}

// maxDomain bounds the numbers that are permuted at once.
const maxDomain = 1 << 63

// A feistel permutes the numbers below n by permuting pairs of numbers below side.
// It is the network of NIST's FF1, with one AES block as its round function.
type feistel struct {
	*keyring
	tweak   tweak
	n, side uint64
	// table, if set, has each result of the round function so far, plus one.
	table []uint16
}

const rounds = 10

func (k *keyring) network(d domain) feistel {
	return feistel{keyring: k, tweak: k.mix(d.tweak, d.n, forRange), n: d.n, side: uint64(math.Sqrt(float64(d.n))) + 1}
}

// substitute maps the numbers of a domain one to one, and each to another where it can.
func (k *keyring) substitute(d domain, x uint64) uint64 {
	f := k.network(d)
	return f.substitute(x)
}

// substituteOften gives what substitute does, for a domain that many values share.
// A round has only as many inputs as the square root of the domain, so a small
// table soon takes the place of AES.
func (k *keyring) substituteOften(d domain, x uint64) uint64 {
	const largestTabled, mostEntries = 1 << 24, 1 << 19 // larger tables miss the cache, and are no faster
	if d.n > largestTabled {
		return k.substitute(d, x)
	}
	f := k.frequent[d]
	if f == nil && k.tableEntries >= mostEntries {
		return k.substitute(d, x)
	}
	if f == nil {
		f = new(k.network(d))
		f.table = make([]uint16, rounds*f.side)
		k.frequent[d], k.tableEntries = f, k.tableEntries+len(f.table)
	}
	return f.substitute(x)
}

func (f *feistel) substitute(x uint64) uint64 {
	const unlikely = 1 << 24 // beyond this, chance alone keeps a number from staying itself
	if f.n > unlikely {
		return f.shuffle(x, f.forwards)
	}
	// Shuffle the numbers, take the next one, and look up which that is.
	return f.shuffle((f.shuffle(x, f.forwards)+1)%f.n, f.backwards)
}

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
		a, b = b, wrap(a+f.round(round, b), f.side)
	}
	return a, b
}

func (f *feistel) backwards(a, b uint64) (uint64, uint64) {
	for round := uint64(rounds); round > 0; round-- {
		a, b = wrap(b+f.side-f.round(round-1, a), f.side), a
	}
	return a, b
}

// round returns a number below side.
func (f *feistel) round(round, half uint64) uint64 {
	place := round*f.side + half
	if f.table != nil && f.table[place] != 0 {
		return uint64(f.table[place] - 1)
	}
	result, _ := bits.Mul64(f.random(f.tweak, half, forRound|round), f.side)
	if f.table != nil {
		f.table[place] = uint16(result + 1)
	}
	return result
}

// wrap returns sum modulo n, for a sum below 2n.
func wrap(sum, n uint64) uint64 {
	if sum >= n {
		return sum - n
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
	head = k.substitute(domain{headTweak, n}, head)
	unpack(digits[:size], head)
	k.shift(t, head, digits[size:])
}

// shift adds a random number to each digit. Those depend on the enciphered head,
// which tells nothing without the secret.
func (k *keyring) shift(t tweak, head uint64, digits []digit) {
	// Several digits draw on one random word, but on only half of its bits, so that
	// they are uniform to within one part in 2^32.
	const mostDrawn = 1 << 32
	var word, amount uint64
	drawn := uint64(mostDrawn)
	for i, d := range digits {
		radix := uint64(d.radix)
		if drawn*radix > mostDrawn {
			word, drawn = k.random(t, head, forShift|uint64(i)), 1
		}
		amount, word = bits.Mul64(word, radix)
		digits[i].value, drawn = uint32(wrap(uint64(d.value)+amount, radix)), drawn*radix
	}
}

// pack returns the number that the first digits spell, how many such numbers
// there are, and how many digits it took.
func pack(digits []digit) (x, n uint64, size int) {
	for n = 1; size < len(digits); size++ {
		radix := uint64(digits[size].radix)
		overflow, more := bits.Mul64(n, radix)
		if overflow != 0 || more > maxDomain {
			break
		}
		x, n = x*radix+uint64(digits[size].value), more
	}
	return x, n, size
}

func unpack(digits []digit, x uint64) {
	for i := len(digits) - 1; i >= 0; i-- {
		radix := uint64(digits[i].radix)
		digits[i].value, x = uint32(x%radix), x/radix
	}
}
