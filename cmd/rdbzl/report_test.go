package main

import (
	"bytes"
	"fmt"
	"html"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rdbzl/rdbzl/internal/testing/testenv"
)

// driver uses the page as a person would, and leaves what it saw in the page.
const driver = `<script>
const all = selector => [...document.querySelectorAll(selector)];
const texts = selector => all(selector).map(e => e.textContent);
const seen = { injected: all("img, iframe, a, link").length + (window.injected ?? 0), scripts: all("script").length, findings: texts("article") };
seen.bars = texts("#icicle b");
all("#icicle button").find(bar => bar.title.startsWith("user:")).click();
seen.zoomed = texts("#icicle b");
seen.trail = texts("#trail button");
all("#trail button")[0].click();
seen.restored = texts("#icicle b");
seen.byMemory = texts("#keys td:first-child");
all("#keys th")[4].click();
seen.byElements = texts("#keys td:first-child");
all("#keys th")[4].click();
seen.byFewest = texts("#keys td:first-child");
document.body.replaceChildren(Object.assign(document.createElement("output"), { textContent: JSON.stringify(seen) }));
</script></body>`

func TestReportInABrowser(t *testing.T) {
	const markup = `</script><img src=x onerror="window.injected=1"><script>window.injected=1</script>`
	fields := make([]string, 600)
	for i := range fields {
		fields[i] = fmt.Sprintf(`"f%d":1`, i)
	}
	records := fmt.Sprintf(`{"key":%q,"type":"string","value":"%s"} {"key":"user:1:profile","type":"hash","value":{%s}} {"key":"queue","type":"list","value":[%s1]}`,
		markup, strings.Repeat("x", 90_000), strings.Join(fields, ","), strings.Repeat("1,", 100_000))
	dump := testenv.Write(t, "<img src=x>.rdb", pipe(t, []byte(records), "import", "-", "-o", "-"))
	page := must(t, "report", dump, "-o", "-")
	if address := regexp.MustCompile(`https?:|url\(|@import`).Find(page); address != nil {
		t.Errorf("the page refers to the network: %s", address)
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync",
		"--user-data-dir=" + t.TempDir(), "--dump-dom", "file://" + testenv.Write(t, "report.html", bytes.Replace(page, []byte("</body>"), []byte(driver), 1)),
	}
	if os.Geteuid() == 0 { // without which it does not start as root
		args = append(args, "--no-sandbox")
	}
	shown, err := exec.Command(testenv.Program(t, "chromium"), args...).Output()
	testenv.Check(t, err)
	match := regexp.MustCompile(`<output>(.*)</output>`).FindSubmatch(shown)
	if match == nil {
		t.Fatalf("a script failed: %.300s", shown)
	}
	seen := testenv.ParseJSON[struct {
		Injected, Scripts                                                       int
		Findings, Bars, Zoomed, Trail, Restored, ByMemory, ByElements, ByFewest []string
	}](t, []byte(html.UnescapeString(string(match[1]))))
	findings := strings.Join(seen.Findings, "")
	for what, holds := range map[string]bool{
		"markup stays text":     seen.Injected == 0 && seen.Scripts == 2 && slices.Contains(seen.Bars, markup),
		"a click zooms in":      slices.Equal(seen.Zoomed, []string{"user", "user:*", "user:*:profile"}) && slices.Equal(seen.Trail, []string{"all keys", "user"}),
		"the trail zooms out":   slices.Equal(seen.Restored, seen.Bars),
		"keys go by memory":     slices.Equal(seen.ByMemory, []string{"queue", markup, "user:1:profile"}),
		"a heading sorts":       slices.Equal(seen.ByElements, []string{"queue", "user:1:profile", markup}),
		"a second click turns":  slices.Equal(seen.ByFewest, []string{markup, "user:1:profile", "queue"}),
		"the findings are made": strings.Contains(findings, "1 huge key") && strings.Contains(findings, "never expires") && strings.Contains(findings, "hash-max-listpack-entries 1024"),
	} {
		if !holds {
			t.Errorf("it is not so that %s: %+v", what, seen)
		}
	}
}
