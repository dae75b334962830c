package workbench_test

import (
	"cmp"
	"crypto/rand"
	"errors"
	"flag"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/input"
	"github.com/go-rod/rod/lib/launcher"
	"github.com/go-rod/rod/lib/proto"

	"github.com/risgw/risgw/internal/test/testenv"
)

var screenshots = flag.String("screenshots", "", "a `folder` for a picture of every view, light and dark, wide and narrow")

// patience is how long a page may take to show what a test expects, on a busy machine.
const patience = 30 * time.Second

// chromium is started for the first test that needs it.
var chromium struct {
	once     sync.Once
	launcher *launcher.Launcher
	browser  *rod.Browser
	tab      *rod.Page
	err      error
}

func TestMain(m *testing.M) {
	m.Run()
	if chromium.browser != nil {
		_ = chromium.browser.Close()
		chromium.launcher.Cleanup()
	}
}

// browser returns the one tab that the tests take turns in.
func browser(t *testing.T) *rod.Page {
	t.Helper()
	path, err := exec.LookPath(os.Getenv("RISGW_TEST_CHROMIUM"))
	for _, name := range []string{"chromium", "chromium-browser", "google-chrome"} {
		if err != nil {
			path, err = exec.LookPath(name)
		}
	}
	if err != nil {
		testenv.Missing(t, "this test drives Chromium, which is neither on the PATH nor named by RISGW_TEST_CHROMIUM")
	}
	chromium.once.Do(func() { chromium.err = launch(path) })
	if chromium.err != nil {
		t.Fatal(chromium.err)
	}
	return chromium.tab
}

func launch(path string) error {
	chromium.launcher = launcher.New().Bin(path).Leakless(false).NoSandbox(os.Geteuid() == 0).
		Set("disable-gpu").Set("disable-quic").Set("disable-component-update").
		Set("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
	address, err := chromium.launcher.Launch()
	if err != nil {
		return err
	}
	b := rod.New().ControlURL(address).NoDefaultDevice()
	if err := b.Connect(); err != nil {
		chromium.launcher.Kill()
		return err
	}
	chromium.browser = b
	if chromium.tab, err = b.Page(proto.TargetCreateTarget{}); err != nil {
		return err
	}
	clipboard := []proto.BrowserPermissionType{proto.BrowserPermissionTypeClipboardReadWrite, proto.BrowserPermissionTypeClipboardSanitizedWrite}
	return errors.Join(
		proto.BrowserGrantPermissions{Permissions: clipboard}.Call(b),
		proto.EmulationSetFocusEmulationEnabled{Enabled: true}.Call(chromium.tab),
	)
}

// A page is the workbench in a browser. Its methods end the test if they fail.
type page struct {
	t             *testing.T
	tab           *rod.Page
	root          string
	width, height int
	// questions receives the text of each dialog, or "leave?". It is agreed to unless refusing is set.
	questions chan string
	refusing  atomic.Bool
}

// open loads the workbench. The test fails if the page throws,
// breaks its Content-Security-Policy, or asks for anything but its own server.
func open(t *testing.T, root, fragment string) *page {
	t.Helper()
	p := &page{t: t, tab: browser(t), root: root, questions: make(chan string, 100)}
	server, err := url.Parse(root)
	p.check(err)
	events, stop := p.tab.WithCancel()
	var watching sync.WaitGroup
	watching.Go(events.EachEvent(
		func(e *proto.RuntimeExceptionThrown) { t.Errorf("the page threw %+v", e.ExceptionDetails.Exception) },
		func(e *proto.PageJavascriptDialogOpening) {
			accept := !p.refusing.Load()
			_ = proto.PageHandleJavaScriptDialog{Accept: accept}.Call(p.tab)
			p.questions <- cmp.Or(e.Message, "leave?")
		},
		func(e *proto.LogEntryAdded) {
			if e.Entry.Source == proto.LogLogEntrySourceSecurity {
				t.Errorf("the browser objected: %s", e.Entry.Text)
			}
		},
		func(e *proto.NetworkRequestWillBeSent) {
			if asked, err := url.Parse(e.Request.URL); err != nil || asked.Host != server.Host {
				t.Errorf("the page asked for %s", e.Request.URL)
			}
		},
	))
	t.Cleanup(func() {
		// The next test starts without this one's drafts and history.
		p.refusing.Store(false)
		p.eval(`() => { Storage.prototype.setItem = () => {}; localStorage.clear(); sessionStorage.clear() }`)
		p.visit("about:blank")
		stop()
		watching.Wait()
	})
	p.resize(1440, 900)
	p.load(fragment)
	return p
}

// load starts the page afresh, which a change of fragment alone would not.
func (p *page) load(fragment string) {
	p.t.Helper()
	p.visit(p.root + "/?" + rand.Text() + fragment)
	p.expect("h1", "risgw")
}

func (p *page) visit(address string) {
	p.t.Helper()
	loaded := p.tab.Timeout(patience).WaitNavigation(proto.PageLifecycleEventNameLoad)
	p.check(p.tab.Navigate(address))
	loaded()
}

func (p *page) reload() {
	p.t.Helper()
	loaded := p.tab.Timeout(patience).WaitNavigation(proto.PageLifecycleEventNameLoad)
	p.check(proto.PageReload{}.Call(p.tab))
	loaded()
}

// asked expects the page to have opened a dialog.
func (p *page) asked(start string) {
	p.t.Helper()
	select {
	case question := <-p.questions:
		if !strings.HasPrefix(question, start) {
			p.t.Fatalf("the page asks %q, want %q", question, start)
		}
	case <-time.After(patience):
		p.t.Fatalf("the page does not ask %q", start)
	}
}

func link(language, text string) string {
	return "#query?" + url.Values{"language": {language}, "text": {text}}.Encode()
}

func (p *page) check(err error) {
	p.t.Helper()
	if err != nil {
		p.t.Fatal(err)
	}
}

func (p *page) resize(width, height int) {
	p.t.Helper()
	p.width, p.height = width, height
	p.check(p.tab.SetViewport(&proto.EmulationSetDeviceMetricsOverride{Width: width, Height: height, DeviceScaleFactor: 1}))
}

// eval calls a function in the page, and returns its result as text.
func (p *page) eval(function string, args ...any) string {
	p.t.Helper()
	result, err := p.tab.Timeout(patience).Eval(function, args...)
	p.check(err)
	return result.Value.Str()
}

// await asks until the answer matches a regular expression.
func (p *page) await(what, pattern string, ask func() string) {
	p.t.Helper()
	want := regexp.MustCompile(pattern)
	for deadline := time.Now().Add(patience); ; time.Sleep(20 * time.Millisecond) {
		got := ask()
		if want.MatchString(got) {
			return
		}
		if time.Now().After(deadline) {
			p.t.Fatalf("%s does not match %s:\n%s\nThe page reads:\n%.1500s", what, pattern, got, p.text("main"))
		}
	}
}

// text returns a line for each visible element that a selector finds. A row's cells have | between them.
func (p *page) text(selector string) string {
	p.t.Helper()
	return p.eval(`selector => [...document.querySelectorAll(selector)].filter(e => e.checkVisibility())
		.map(e => e.cells ? [...e.cells].map(cell => cell.textContent).join("|") : e.textContent).join("\n")`, selector)
}

// expect waits until the text of a selector matches a regular expression.
func (p *page) expect(selector, pattern string) {
	p.t.Helper()
	p.await(selector, pattern, func() string { return p.text(selector) })
}

// exactly returns the regular expression of some lines and no others.
func exactly(lines ...string) string { return "^" + regexp.QuoteMeta(strings.Join(lines, "\n")) + "$" }

// click uses the mouse on the first visible element of a selector whose text starts as given.
func (p *page) click(selector, text string) {
	p.t.Helper()
	var at proto.Point
	p.await(selector+" "+text, "^found$", func() string {
		result, err := p.tab.Eval(`(selector, text) => {
			const e = [...document.querySelectorAll(selector)].find(e => e.checkVisibility() && !e.disabled && e.textContent.startsWith(text));
			e?.scrollIntoView({block: "nearest", inline: "nearest"});
			const box = e?.getBoundingClientRect();
			return box ? ["found", box.x + box.width / 2, box.y + box.height / 2] : ["absent", 0, 0];
		}`, selector, text)
		p.check(err)
		parts := result.Value.Arr()
		before := at
		if at = (proto.Point{X: parts[1].Num(), Y: parts[2].Num()}); at != before {
			return "moving" // or seen for the first time
		}
		return parts[0].Str()
	})
	p.check(p.tab.Mouse.MoveTo(at))
	p.check(p.tab.Mouse.Click(proto.InputMouseButtonLeft, 1))
}

// press presses the last key while it holds the others.
func (p *page) press(keys ...input.Key) {
	p.t.Helper()
	p.check(p.tab.KeyActions().Press(keys[:len(keys)-1]...).Type(keys[len(keys)-1]).Do())
}

// fill replaces the text of an editor or a field.
func (p *page) fill(selector, text string) {
	p.t.Helper()
	p.click(selector, "")
	p.press(input.ControlLeft, input.KeyA)
	p.check(p.tab.InsertText(text))
}

const (
	queryEditor = ".work .cm-content"
	resultRows  = "[aria-label=Results] tbody tr"
)

// run puts a query in the editor and runs it.
func (p *page) run(language, text string) {
	p.t.Helper()
	p.click(".segments button", strings.ToUpper(language))
	p.fill(queryEditor, text)
	p.press(input.ControlLeft, input.Enter)
}

func (p *page) show(tab string) {
	p.t.Helper()
	p.click(".tabs button", tab)
}

// copied clicks a button and returns what it has put on the clipboard.
func (p *page) copied(button string) string {
	p.t.Helper()
	p.click("button", button)
	p.expect("button", regexp.QuoteMeta(button)+"Copied")
	return p.eval(`() => navigator.clipboard.readText()`)
}

// download clicks a button and returns the file that it gives.
func (p *page) download(button string) string {
	p.t.Helper()
	folder := p.t.TempDir()
	wait := p.tab.Browser().Timeout(patience).WaitDownload(folder)
	p.click("button", button)
	started := wait()
	if started == nil {
		p.t.Fatal("no download began")
	}
	content, err := os.ReadFile(filepath.Join(folder, started.GUID))
	p.check(err)
	return string(content)
}

func (p *page) prefer(scheme string) {
	p.t.Helper()
	p.check(proto.EmulationSetEmulatedMedia{Features: []*proto.EmulationMediaFeature{{Name: "prefers-color-scheme", Value: scheme}}}.Call(p.tab))
}

// faintText lists the text whose contrast with its background is less than WCAG's level AA asks for.
const faintText = `() => {
	const canvas = new OffscreenCanvas(1, 1).getContext("2d", {willReadFrequently: true});
	const luminance = layers => {
		for (const colour of layers) { canvas.fillStyle = colour; canvas.fillRect(0, 0, 1, 1); }
		const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map(v => (v /= 255) <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4);
		return 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05;
	};
	const faint = new Set(), verdicts = new Map();
	for (const e of document.querySelectorAll("body :not(svg *, :disabled)")) {
		if (!e.checkVisibility() || ![...e.childNodes].some(n => n.nodeType === Node.TEXT_NODE && n.data.trim())) continue;
		const behind = [], ink = getComputedStyle(e).color;
		for (let at = e; at; at = at.parentElement) behind.unshift(getComputedStyle(at).backgroundColor);
		const key = behind + ink;
		if (!verdicts.has(key)) verdicts.set(key, luminance(behind) / luminance([...behind, ink]));
		if (Math.max(verdicts.get(key), 1 / verdicts.get(key)) < 4.5) faint.add(e.localName + "." + e.className);
	}
	return [...faint].join(" ");
}`

// tooLarge lists what is larger than the room that it has, of the parts that must not scroll sideways.
const tooLarge = `() => [...document.querySelectorAll("html, .top, .view, .work, .toolbar, .tabbar, .output, .scroll, .chart")]
	.filter(e => e.scrollWidth > e.clientWidth + 1 || e.localName === "html" && e.scrollHeight > innerHeight)
	.map(e => e.localName + "." + e.className).join(" ")`

const phone = 360

// look checks that a view can be read in light and in dark, and that it fits its window and a phone's.
func (p *page) look(name string) {
	p.t.Helper()
	p.expect(".spinner, .waiting", "^$")
	for _, scheme := range []string{"dark", "light"} {
		p.prefer(scheme)
		if faint := p.eval(faintText); faint != "" {
			p.t.Errorf("%s, %s: too faint: %s", name, scheme, faint)
		}
	}
	p.fits(name)
	if p.width > phone {
		defer p.resize(p.width, p.height)
		p.resize(phone, 740)
		p.fits(name + "-narrow")
	}
}

func (p *page) fits(name string) {
	p.t.Helper()
	p.eval(`() => new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn)))`)
	if large := p.eval(tooLarge); large != "" {
		p.t.Errorf("%s: too large: %s", name, large)
	}
	if *screenshots == "" {
		return
	}
	for _, scheme := range []string{"dark", "light"} {
		p.prefer(scheme)
		picture, err := p.tab.Screenshot(false, nil)
		p.check(err)
		p.check(os.WriteFile(filepath.Join(*screenshots, name+"-"+scheme+".png"), picture, 0o600))
	}
}

// inSight expects the middle of an element to be in the window, and not covered.
func (p *page) inSight(selector string) {
	p.t.Helper()
	p.await(selector, "^in sight$", func() string {
		return p.eval(`selector => {
			const e = document.querySelector(selector), box = e?.getBoundingClientRect();
			return box && e.contains(document.elementFromPoint(box.x + box.width / 2, box.y + box.height / 2)) ? "in sight" : "hidden";
		}`, selector)
	})
}
