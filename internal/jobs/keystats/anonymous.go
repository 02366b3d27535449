package keystats

import (
	"fmt"
	"strconv"
	"strings"
)

// HideNames replaces every key's name and every prefix with a number, so that
// whatever is made of t holds no part of any key. The largest prefix becomes
// "prefix 1", the second largest within it "prefix 1.2", and a folded id stays "*".
func (t *Totals) HideNames() {
	numbers := map[string]int{}
	for _, rows := range [][]Row{t.Largest, t.Changed} {
		for i := range rows {
			identity := strconv.Itoa(rows[i].DB) + "/" + string(rows[i].Key)
			if numbers[identity] == 0 {
				numbers[identity] = len(numbers) + 1
			}
			rows[i].Key = fmt.Appendf(nil, "key %d", numbers[identity])
		}
	}
	if t.Prefixes != nil {
		t.Prefixes.Sorted()
		t.Prefixes.byName = nil
		t.Prefixes.hideNames(t.Prefixes.Root, "prefix ")
	}
}

// hideNames names the children of p, which must still have its own name.
func (t *PrefixTree) hideNames(p *Prefix, start string) {
	for i, child := range p.Children {
		name := start + strconv.Itoa(i+1)
		if segment := strings.TrimLeft(child.Name[len(p.Name):], t.options.Separators); segment == "*" {
			name = start + segment
		}
		t.hideNames(child, name+".")
		child.Name = name
	}
}
