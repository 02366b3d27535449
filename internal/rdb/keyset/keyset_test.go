package keyset

import (
	"cmp"
	"errors"
	"reflect"
	"strconv"
	"testing"
	"unicode"

	"github.com/rdbzl/rdbzl/format"
	"github.com/rdbzl/rdbzl/internal/support/dedup"
)

func TestTheFirstDuplicateIsNamedWithinAndBeyondTheBudget(t *testing.T) {
	for name, c := range map[string]struct {
		budget int64
		// again follows the keys 0 to 199 of database 1.
		again  []format.Record
		want   *Duplicate
		atOnce bool
	}{
		"another database":  {0, []format.Record{{DB: 2, Key: []byte("150")}}, nil, false},
		"within the budget": {0, []format.Record{{DB: 1, Key: []byte("150"), Offset: 7}, {DB: 1, Key: []byte("99")}}, &Duplicate{3, 7, 1, []byte("150")}, true},
		"beyond the budget": {600, []format.Record{{DB: 1, Key: []byte("150"), Offset: 7}, {DB: 1, Key: []byte("99")}}, &Duplicate{3, 7, 1, []byte("150")}, false},
	} {
		set, batch := New(c.budget), Batch{Input: 3}
		for i := range 200 {
			key := []byte(strconv.Itoa(i))
			batch.Add(dedup.Key(1, key), &format.Record{DB: 1, Key: key})
		}
		if err := set.Take(&batch); err != nil {
			t.Fatal(err)
		}
		for _, r := range c.again {
			batch.Add(dedup.Key(r.DB, r.Key), &r)
		}
		err := set.Take(&batch)
		atOnce := err != nil
		if !atOnce {
			err = set.Finish()
		}
		got, _ := errors.AsType[*Duplicate](err)
		if !reflect.DeepEqual(got, c.want) || atOnce != c.atOnce || errors.Is(err, format.ErrInvalid) != (c.want != nil) {
			t.Errorf("%s: got %#v, at once: %t", name, err, atOnce)
		}
		set.Close()
	}
}

func TestAScreenNamesADuplicateOfWhichEitherHasAName(t *testing.T) {
	for name, c := range map[string]struct {
		// keys are named where they are in upper case.
		keys string
		want error
	}{
		"none":             {"aBcD", nil},
		"the first named":  {"aBCc", &Duplicate{DB: 1, Offset: 2, Key: []byte("c")}},
		"the second named": {"aBcA", &Duplicate{DB: 1, Offset: 3, Key: []byte("a")}},
		"neither named":    {"aBca", ErrUnnamed},
	} {
		screen, batch := NewScreen(0), Batch{}
		for i, letter := range c.keys {
			key := []byte{byte(unicode.ToLower(letter))}
			if unicode.IsUpper(letter) {
				batch.Add(dedup.Key(1, key), &format.Record{DB: 1, Key: key, Offset: int64(i)})
			} else {
				batch.AddUnnamed(dedup.Key(1, key))
			}
		}
		if got := cmp.Or(screen.Take(&batch), screen.Finish(2)); !reflect.DeepEqual(got, c.want) {
			t.Errorf("%s: got %#v", name, got)
		}
		screen.Close()
	}
}
