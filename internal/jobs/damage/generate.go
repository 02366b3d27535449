package damage

import (
	"cmp"
	"errors"
	"slices"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/jobs/generate"
)

// search repeats attempt for a while, as long as it finds no place for its fault.
func search(attempt func() error) (err error) {
	const attempts = 200
	for range attempts {
		err = attempt()
		if !errors.Is(err, ErrNoPlace) {
			break
		}
	}
	return err
}

// Generate returns a snapshot whose Bytes have the fault, and the name of the key
// that it lies in, or nil.
func (f *Fault) Generate(dice *generate.Dice, options generate.Options) (made *generate.Snapshot, key []byte, err error) {
	target, all, err := options.Resolve()
	if err != nil {
		return nil, nil, err
	}
	suitable := slices.DeleteFunc(slices.Clone(all), func(e format.Encoding) bool { return !f.suits(e) })
	if len(suitable) == 0 {
		return nil, nil, f.noPlace("the encodings that are generated for " + target.String())
	}
	options.Small = true // the search would spend its time on huge values
	err = search(func() (err error) {
		// The key that suits it comes first, or after another.
		options.Encodings = []format.Encoding{all[dice.Below(len(all))], all[dice.Below(len(all))], all[dice.Below(len(all))]}
		options.Encodings[dice.Below(min(cmp.Or(options.Keys, 2), 2))] = suitable[dice.Below(len(suitable))]
		made, err = generate.File(dice, options)
		if err == nil {
			made.Bytes, key, err = f.InFile(made.Bytes, dice)
		}
		return err
	})
	return made, key, err
}

// GenerateBlob returns a bare blob with the fault, and its entries before that.
func (f *Fault) GenerateBlob(dice *generate.Dice, options generate.Options) (blob []byte, entries []string, err error) {
	err = search(func() (err error) {
		blob, entries, err = generate.Blob(dice, f.Blob, options)
		if err == nil {
			blob, err = f.InBlob(blob, dice)
		}
		return err
	})
	return blob, entries, err
}
