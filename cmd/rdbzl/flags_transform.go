package main

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/rdbzl/rdbzl/snapshot"
	"github.com/spf13/cobra"
)

func transformFlags(c *cobra.Command, t *snapshot.Transform) {
	flags := c.Flags()
	flag(c, "rename-prefix", "OLD=NEW", "replace a prefix of keys (may repeat; the first that fits is used)", parseRename, func(r snapshot.Rename) {
		t.RenamePrefix = append(t.RenamePrefix, r)
	})
	t.MoveDB = map[int]int{}
	flags.Var(parsed{kind: "FROM=TO", set: func(move string) error { return addMove(t.MoveDB, move) }}, "move-db", "move a database's keys to another (may repeat)")
	flags.BoolVar(&t.DropExpiry, "drop-expiry", false, "make keys and hash fields persistent")
	flags.Var(parsed{kind: "DURATION", set: func(shift string) error { return setShift(t, shift) }}, "shift-expiry",
		"add a duration to each expiry; 'age' adds the snapshot's age")
	c.MarkFlagsMutuallyExclusive("drop-expiry", "shift-expiry")
	flags.BoolVar(&t.StripModules, "strip-modules", false, "drop the values, key metadata and aux data of modules")
}

// Base64 may itself end in equals signs.
var renamePattern = regexp.MustCompile(`(?s)^(base64:[A-Za-z0-9+/]*={0,2}|[^=]*)=(.*)$`)

func parseRename(argument string) (rename snapshot.Rename, err error) {
	match := renamePattern.FindStringSubmatch(argument)
	if match == nil {
		return rename, errors.New("give OLD=NEW; either may be empty, or base64: and Base64")
	}
	from, errFrom := parseKey(match[1])
	to, errTo := parseKey(match[2])
	return snapshot.Rename{From: from, To: to}, cmp.Or(errFrom, errTo)
}

func addMove(moves map[int]int, argument string) error {
	dbs, err := listOf(parseCount)(strings.NewReplacer("=", ",", ":", ",").Replace(argument))
	if err != nil || len(dbs) != 2 {
		return errors.New("give two database numbers, as in 3=0")
	}
	if _, twice := moves[dbs[0]]; twice {
		return fmt.Errorf("database %d is moved twice", dbs[0])
	}
	moves[dbs[0]] = dbs[1]
	return nil
}

func setShift(t *snapshot.Transform, argument string) error {
	if argument == "age" {
		t.ShiftExpiryTo = time.Now()
		return nil
	}
	shift, err := parseDuration(argument)
	t.ShiftExpiry, t.ShiftExpiryTo = shift, time.Time{}
	return err
}
