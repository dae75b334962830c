package rolestest

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/go-rod/rod"
	"github.com/go-rod/rod/lib/launcher"
	"github.com/oauth2-proxy/mockoidc"

	"github.com/risgw/risgw/internal/test/testenv"
)

// newTab returns a tab of a Chromium that can reach only loopback.
func newTab(t *testing.T) *rod.Page {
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
	chromium := launcher.New().Bin(path).Leakless(false).NoSandbox(os.Geteuid() == 0).
		Set("disable-gpu").Set("disable-quic").Set("disable-component-update").
		Set("host-resolver-rules", "MAP localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
	address, err := chromium.Launch()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		chromium.Kill()
		chromium.Cleanup()
	})
	return rod.New().ControlURL(address).MustConnect().MustPage().Timeout(2 * time.Minute)
}

// fetchAmounts is a page's script. It returns the amounts, or the status, or "blocked".
const fetchAmounts = `async (endpoint, query, headers) => {
	try {
		const r = await fetch(endpoint, {method: "POST", body: query, headers: {Accept: "text/csv", "Content-Type": "application/sparql-query", ...headers}})
		return r.ok ? (await r.text()).trim().split(/\s+/).slice(1).join(" ") : String(r.status)
	} catch { return "blocked" }
}`

func TestInABrowser(t *testing.T) {
	p := startProvider(t)
	s := startShop(t, shopUsers+p.keys())
	// As localhost, the gateway is another site than the provider and the portal.
	root := strings.Replace(s.HTTP, "127.0.0.1", "localhost", 1)
	page := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "<!doctype html><title>Portal</title>") }))
	defer page.Close()
	err := rod.Try(func() {
		tab := newTab(t)
		expect := func(want string, headers map[string]string) {
			t.Helper()
			if got := tab.MustEval(fetchAmounts, root+"/sparql", amountsSPARQL, headers).Str(); got != want {
				t.Errorf("on %s: got %s, want %s", tab.MustInfo().URL, got, want)
			}
		}
		p.QueueUser(&mockoidc.MockUser{Subject: "jo-at-sales", Groups: []string{"sales"}, Address: "Asia"})
		tab.MustNavigate(root).MustElement("#sign-in").MustClick()
		tab.MustElement("#sign-out")
		tab.MustElementR("body", "jo-at-sales")
		expect("30", nil)

		tab.MustNavigate(page.URL).MustWaitLoad()
		expect("blocked", nil)
		s.reload(t, shopUsers+p.keys()+fmt.Sprintf("http: {anonymous: public, origins: %q}", page.URL))
		expect("10", nil)
		expect("20 30", map[string]string{"Authorization": "Bearer " + p.token(t, nil)})

		tab.MustNavigate(root).MustElement("#sign-out").MustClick()
		tab.MustElement("#sign-in")
		tab.MustNavigate(root).MustElement("#sign-in")
	})
	if err != nil {
		t.Fatal(err)
	}
}
