package render

import (
	"fmt"
	"html"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/jobs/keystats"
	"github.com/rdbzl/rdbzl/internal/testing/rdbbytes"
	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

func report(t *testing.T, totals *keystats.Totals, hideNames bool) string {
	var out strings.Builder
	testenv.Check(t, WriteReport(&out, totals, hideNames))
	return out.String()
}

func list(name string, items int) string {
	return rdbbytes.Key(1, name, rdbbytes.Len(uint64(items)), strings.Repeat("\x011", items))
}

func TestReportWithoutNames(t *testing.T) {
	before, now := file(text("secretA:secretB", 1), text("secretC:7", 1)), file(list("secretD@mail", 100_000), text("secretC:7:secretE", 50_000), text("secretF", 1))
	secret := regexp.MustCompile(`secret\w`)
	for _, before := range [][]byte{nil, before} {
		if named := report(t, totalsOf(t, before, now), false); len(secret.FindAllString(named, -1)) < 10 {
			t.Errorf("the ordinary page names only %q", secret.FindAllString(named, -1))
		}
		page := report(t, totalsOf(t, before, now), true)
		if found := secret.FindAllString(page, -1); found != nil {
			t.Errorf("the page holds %q", found)
		}
		requireAll(t, page, "<code>key 1 (", "<code>prefix 2.*.1 (", `"name":"prefix 1"`, "holds no key names")
	}
}

func TestReportLeadsWithWhatGrew(t *testing.T) {
	page := report(t, totalsOf(t, yesterday, today), false)
	_, sections, _ := strings.Cut(page, "<section")
	first, _, _ := strings.Cut(sections, "</section>")
	requireAll(t, first, "What grew since old.rdb", `class="grew" style="left: 74%; width: 25.9%"`, `class="shrank" style="left: 0%; width: 74%"`, "(gone)")
	requireAll(t, report(t, totalsOf(t, today, today), false), "No prefix has changed")
	if address := regexp.MustCompile(`https?:|url\(|@import`).FindString(page); address != "" {
		t.Errorf("the page refers to the network: %s", address)
	}
}

func TestReportKeepsSmallPrefixesThatChanged(t *testing.T) {
	var records strings.Builder
	for i := range 7000 {
		records.WriteString(text(fmt.Sprint("p", i), 50))
	}
	root, leftOut := treeOf(totalsOf(t, file(records.String(), text("z:gone", 1)), file(records.String())))
	if last := root.Children[len(root.Children)-1]; last.Children[0].Name != "z:gone" || int(leftOut)+len(root.Children) != 7001 || leftOut < 1000 {
		t.Errorf("the last of %d prefixes is %+v, and %d are left out", len(root.Children), last, leftOut)
	}
}

// driver uses the page as a person would, and hands what it saw to its frame.
const driver = `<script>
const all = selector => [...document.querySelectorAll(selector)];
const texts = selector => all(selector).map(e => e.textContent);
const box = e => e.getBoundingClientRect();
const click = (selector, text) => all(selector).find(e => e.textContent.startsWith(text)).click();
const seen = { injected: all("img, iframe, a, link").length + (window.injected ?? 0), scripts: all("script").length };
seen.width = innerWidth;
seen.overflows = [document.documentElement, ...all(".scroll")].some(e => e.scrollWidth > e.clientWidth);
seen.narrowestBar = Math.min(...all("meter, .axis").map(e => box(e).width));
seen.narrowestName = Math.min(...all(".list td:first-child").map(e => box(e).width));
seen.memoryColumns = all(".list th").filter(e => e.textContent === "Memory" && box(e).width > 0 && box(e).right <= innerWidth).length;
seen.bars = texts("#icicle b");
seen.shown = all("#icicle b").map(e => e.innerText);
all("#icicle button").find(bar => bar.title.startsWith("user:")).click();
seen.zoomed = texts("#icicle b");
seen.trail = texts("#trail button");
click("#trail button", "all keys");
seen.restored = texts("#icicle b");
seen.byMemory = texts("#keys td:first-child").slice(0, 2);
click("#keys th", "Elements");
seen.byElements = texts("#keys td:first-child").slice(0, 2);
click("#keys th", "Elements");
seen.byFewest = texts("#keys td:first-child").slice(-2);
seen.byChange = texts("#prefixes td:first-child");
Object.assign(all("#search")[0], { value: "TENANT" }).dispatchEvent(new Event("input"));
seen.found = texts("#prefixes td:first-child");
click("#prefixes th", "Prefix");
seen.byName = texts("#prefixes td:first-child");
parent.postMessage(JSON.stringify(seen), "*");
</script></body>`

type seenInBrowser struct {
	Injected, Scripts, Width, MemoryColumns                 int
	Overflows                                               bool
	NarrowestBar, NarrowestName                             float64
	Bars, Shown, Zoomed, Trail, Restored                    []string
	ByMemory, ByElements, ByFewest, ByChange, Found, ByName []string
}

// browse shows a page in frames, since a browser's window has a least width.
func browse(t *testing.T, page string, widths ...int) (views []seenInBrowser) {
	frames := `<script>onmessage = e => document.body.append(Object.assign(document.createElement("output"), { textContent: e.data }))</script><body>`
	for _, width := range widths {
		frames += fmt.Sprintf(`<iframe width="%d" srcdoc="%s"></iframe>`, width, html.EscapeString(strings.Replace(page, "</body>", driver, 1)))
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync",
		"--hide-scrollbars", "--virtual-time-budget=5000", "--user-data-dir=" + t.TempDir(), "--dump-dom", "file://" + testenv.Write(t, "frames.html", []byte(frames)),
	}
	if os.Geteuid() == 0 { // without which it does not start as root
		args = append(args, "--no-sandbox")
	}
	shown, err := exec.Command(testenv.Program(t, "chromium"), args...).Output()
	testenv.Check(t, err)
	for _, match := range regexp.MustCompile(`<output>(.*?)</output>`).FindAllSubmatch(shown, -1) {
		views = append(views, testenv.ParseJSON[seenInBrowser](t, []byte(html.UnescapeString(string(match[1])))))
	}
	if len(views) != len(widths) {
		t.Fatalf("a script failed; %d frames have answered", len(views))
	}
	return views
}

func TestReportInABrowser(t *testing.T) {
	if testing.Short() {
		t.Skip("left out by -short")
	}
	const markup = `</script><img src=x onerror="window.injected=1"><script>window.injected=1</script>`
	totals := totalsOf(t, file(text("gone", 9000)), file(text(markup, 150_000), list("user:1:feed", 30_000), list("queue", 100_000),
		text("customer-tenant-acme", 55_000), text("customer-tenant-zeta", 70_000), text(strings.Repeat("k", 300), 1)))
	totals.Files[0].Name = "<img src=x>.rdb"
	for _, seen := range browse(t, report(t, totals, false), 390, 1200) {
		for what, holds := range map[string]bool{
			"markup stays text":           seen.Injected == 0 && seen.Scripts == 2 && slices.Contains(seen.Bars, markup),
			"nothing is off the screen":   !seen.Overflows && seen.MemoryColumns == 4,
			"bars and names have room":    seen.NarrowestBar >= 150 && seen.NarrowestName >= 140,
			"the chart tells them apart":  slices.Contains(seen.Shown, "zeta") || slices.Contains(seen.Shown, "acme"),
			"a click zooms in":            slices.Equal(seen.Zoomed, []string{"user", "user:*", "user:*:feed"}) && slices.Equal(seen.Trail, []string{"all keys", "user"}),
			"the trail zooms out":         slices.Equal(seen.Restored, seen.Bars),
			"keys go by memory":           slices.Equal(seen.ByMemory, []string{"queue", markup}),
			"a heading sorts":             slices.Equal(seen.ByElements, []string{"queue", "user:1:feed"}),
			"a second click turns":        slices.Equal(seen.ByFewest, []string{"user:1:feed", "queue"}),
			"prefixes go by change, once": len(seen.ByChange) == 7 && seen.ByChange[0] == "queue (new)" && seen.ByChange[6] == "gone (gone)",
			"prefixes can be searched":    slices.Equal(seen.Found, []string{"customer-tenant-zeta (new)", "customer-tenant-acme (new)"}),
			"and sorted":                  slices.Equal(seen.ByName, []string{"customer-tenant-acme (new)", "customer-tenant-zeta (new)"}),
		} {
			if !holds {
				t.Errorf("at %d pixels it is not so that %s: %+v", seen.Width, what, seen)
			}
		}
	}
}
