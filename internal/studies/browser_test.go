package studies

import (
	"encoding/json"
	"fmt"
	"html"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/eigpu/eigpu/internal/testenv"
)

// browserProbe runs in a page that holds each report in a frame, and writes down what is wrong with them.
const browserProbe = `<pre id="result"></pre><script>
onload = () => {
	const problems = [], frames = document.querySelectorAll("iframe");
	for (const frame of frames) {
		const page = frame.contentDocument, say = text => problems.push(frame.title + " at " + frame.width + " px: " + text);
		if (!page.querySelector("h1") || !page.querySelector("a[href^='https://doi.org/']")) say("no heading or no citation");
		if (page.documentElement.scrollWidth > page.documentElement.clientWidth) say("it scrolls sideways");
		if (!page.images.length) say("no figure");
		for (const image of page.images) {
			if (!image.naturalWidth) say("broken: " + image.alt);
			else if (image.width < 150) say("too small: " + image.alt);
		}
		for (const request of frame.contentWindow.performance.getEntriesByType("resource")) say("it loads " + request.name);
	}
	result.textContent = JSON.stringify({frames: frames.length, problems});
};
</script>`

// checkReports opens root/NAME/report.html in headless Chromium, at the widths of a laptop and a phone.
func checkReports(t *testing.T, root string, names []string) {
	chromium := testenv.Program(t, "chromium")
	var page strings.Builder
	for _, name := range names {
		for _, width := range []int{1280, 390} {
			fmt.Fprintf(&page, `<iframe title=%q src="%s/report.html" width="%d" height="300"></iframe>`, name, name, width)
		}
	}
	index := filepath.Join(root, "index.html")
	if err := os.WriteFile(index, []byte(page.String()+browserProbe), 0o666); err != nil {
		t.Fatal(err)
	}
	args := []string{
		"--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND",
		"--allow-file-access-from-files", "--enable-logging=stderr", "--user-data-dir=" + filepath.Join(root, "profile"), "--dump-dom",
	}
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium refuses to start as root otherwise
	}
	var log strings.Builder
	cmd := exec.CommandContext(t.Context(), chromium, append(args, "file://"+index)...)
	cmd.Stderr = &log
	dom, err := cmd.Output()
	found := regexp.MustCompile(`<pre id="result">(.+?)</pre>`).FindSubmatch(dom)
	if err != nil || found == nil {
		t.Fatalf("chromium gave no result (%v):\n%s", err, &log)
	}
	var result struct {
		Frames   int
		Problems []string
	}
	if err := json.Unmarshal([]byte(html.UnescapeString(string(found[1]))), &result); err != nil || result.Frames != 2*len(names) {
		t.Fatalf("the probe wrote %s: %v", found[1], err)
	}
	for _, problem := range append(result.Problems, regexp.MustCompile(`:CONSOLE.*`).FindAllString(log.String(), -1)...) {
		t.Error(problem)
	}
}
