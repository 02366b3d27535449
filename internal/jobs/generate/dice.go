package generate

import "math/rand/v2"

// Dice make the choices: at random from a seed, or as a fuzzer's bytes say.
type Dice struct {
	// random is nil for a script. Only its Uint64 is used, whose sequence is the
	// same in every release of Go and on every processor.
	random *rand.PCG
	script []byte
}

// Seeded returns the Dice of a seed.
func Seeded(seed uint64) *Dice {
	const stream = 0x7264627a6c // any constant
	return &Dice{random: rand.NewPCG(seed, stream)}
}

// Scripted returns Dice that read each choice from script, so that a small change
// to it makes a small change to the result. Past its end they choose the first,
// which is always the plainest.
func Scripted(script []byte) *Dice { return &Dice{script: script} }

// Below returns a number from 0 to n-1.
func (d *Dice) Below(n int) int {
	if d.random != nil {
		return int(d.random.Uint64() % uint64(n))
	}
	var choice uint64
	for span := n - 1; span > 0 && len(d.script) > 0; span >>= 8 {
		choice, d.script = choice<<8|uint64(d.script[0]), d.script[1:]
	}
	return int(choice % uint64(n))
}

func (d *Dice) oneIn(n int) bool { return d.Below(n) == n-1 }

func (d *Dice) bytes(n int) []byte {
	data := make([]byte, n)
	for i := range data {
		data[i] = byte(d.Below(256))
	}
	return data
}

// bulk returns Dice for choices that are too many for a script to hold.
func (d *Dice) bulk() *Dice { return Seeded(uint64(d.Below(1 << 16))) }

func pick[T any](d *Dice, choices ...T) T { return choices[d.Below(len(choices))] }
