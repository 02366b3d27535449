package keyspace

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/redisproc"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func TestTableHasEachServersWriteCommands(t *testing.T) {
	testenv.EachServer(t, func(t *testing.T, program string) {
		server := testenv.Start(t, program, "")
		commands, writes := server.Must("COMMAND").Items, 0
		for _, command := range commands {
			name, spec := command.Items[0].Text, Lookup([]byte(command.Items[0].Text))
			if !mayBeLogged(command) {
				continue
			}
			writes++
			arity, _ := strconv.Atoi(command.Items[1].Text)
			// Old servers and modules declare fewer arguments than their commands need.
			isExact := arity > 0 || arity < -1 && server.Release.AtLeast(7, 0)
			if !spec.KnownTo(server.Release) || isExact && !spec.Accepts(max(arity, -arity)) || arity < 0 && !spec.Accepts(20) {
				t.Errorf("the table lacks %s, with the arity %d, for %s", name, arity, server.Release)
			}
		}
		if writes < 60 {
			t.Errorf("the server lists only %d write commands", writes)
		}
		for name := range specs {
			listed := slices.ContainsFunc(commands, func(c redisproc.Reply) bool { return strings.EqualFold(c.Items[0].Text, name) })
			// Vector sets are a choice of the build, SFLUSH may be hidden, and XIDMPRECORD came with 8.6.2.
			if Lookup([]byte(name)).KnownTo(server.Release) && !listed && name[0] != 'V' && name != "SFLUSH" && name != "XIDMPRECORD" {
				t.Errorf("the table gives %s to %s, which lacks it", name, server.Release)
			}
		}
	})
}

// mayBeLogged looks at the flags of a command and of its subcommands.
func mayBeLogged(command redisproc.Reply) bool {
	const subcommands = 9
	return slices.ContainsFunc(command.Items[2].Items, func(flag redisproc.Reply) bool { return flag.Text == "write" || flag.Text == "may_replicate" }) ||
		len(command.Items) > subcommands && slices.ContainsFunc(command.Items[subcommands].Items, mayBeLogged)
}
