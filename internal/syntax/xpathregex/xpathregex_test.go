package xpathregex_test

import (
	"errors"
	"math/rand/v2"
	"regexp"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"github.com/risgw/risgw/internal/syntax/xpathregex"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

func connect(t *testing.T) *pgx.Conn {
	conn, err := pgx.Connect(t.Context(), pgtest.Database(t, ""))
	if err != nil {
		t.Fatal(err)
	}
	return conn
}

// each evaluates an expression over s for every text.
func each[T any](t *testing.T, conn *pgx.Conn, texts []string, expression string, args ...any) (values []T) {
	t.Helper()
	query := "SELECT array_agg(" + expression + " ORDER BY n) FROM unnest($1::text[]) WITH ORDINALITY AS t(s, n)"
	if err := conn.QueryRow(t.Context(), query, append([]any{texts}, args...)...).Scan(&values); err != nil {
		t.Fatalf("%.200q: %v", args, err)
	}
	return values
}

const (
	matchSQL   = `s COLLATE "C" ~ $2`
	replaceSQL = `regexp_replace(s COLLATE "C", $2, $3, 'g')`
)

func TestMatches(t *testing.T) {
	conn := connect(t)
	a := func(n int) string { return strings.Repeat("a", n) }
	for _, c := range []struct{ pattern, flags, yes, no string }{
		{``, "", ",a", ""},
		{`a.c`, "", "abc,a😀c", "a\nc,a\rc,ac"},
		{`a.c`, "s", "a\nc,a\rc", "ac"},
		{`^b$`, "", "b", "a\nb,b\n"},
		{`^b$`, "m", "a\nb\nc,b\n", "ab,a\rb"},
		{`^$`, "m", ",a\n\nb,\n", "a\n,a"},
		{`^*a$?`, "", "bab", "b"},
		{`^\d+$`, "", "42,٤٢", "4a,²"},
		{`^\w+$`, "", "été,a+1,日本", "a_b,a b,a-b"},
		{`^\W\S\D$`, "", "_\u00a0x", "_ x,axx"},
		{`^\i\c*$`, "", "_a-1.b,é:x", "1a,a b"},
		{`^\p{Lu}\P{Lu}$`, "i", "Éa", "éa,ÉA"},
		{`^\p{IsGreek}\p{Cn}$`, "", "λ\u0378", "l\u0378,λa"},
		{`^[a-z-[aeiou]]+$`, "", "xyz", "xaz"},
		{`^[^a-c-[x]]$`, "", "d,\n", "a,x"},
		{`[a-[a]]`, "", "", "a,b"},
		{`^[-a\]^\\:.=-]+$`, "", `-a]^\:.=`, "b"},
		{`^[:alpha:]$`, "", ":,l", "b"},
		{`été`, "i", "ÉTÉ", "ETE"},
		{`^[A-Z]$`, "i", "k,\u212A", "é,İ"},
		{`^[^Q]$`, "i", "a", "q,Q"},
		{`^σ+$`, "i", "Σσς", "s"},
		{"a b\t{ 2 } [ ]\\ d", "x", "abb 1", "abb1"},
		{`a#b`, "x", "a#b", "a"},
		{`***=(?i)a.`, "q", "***=(?i)a.", "a.,***=(?i)ab"},
		{`A. `, "qix", "a. ", "a.,ab "},
		{`^(x)?(['"]).*\2$`, "", `'a',x"a"`, `'a"`},
		{`^(a+)b\10$`, "", "aabaa0", "aaba0"},
		{`^a{300}$`, "", a(300), a(299) + "," + a(301)},
		{`^a{2,600}$`, "", a(2) + "," + a(600), a(1) + "," + a(601)},
		{`^(a){300,}?$`, "", a(300) + "," + a(700), a(299)},
		{`^\w{0,1000}$`, "", a(1000), a(1001)},
	} {
		translated, err := xpathregex.Translate(c.pattern, c.flags)
		if err != nil {
			t.Errorf("%q: %v", c.pattern, err)
			continue
		}
		for want, list := range map[bool]string{true: c.yes, false: c.no} {
			if list == "" {
				continue
			}
			texts := strings.Split(list, ",")
			for i, got := range each[bool](t, conn, texts, matchSQL, translated) {
				if got != want {
					t.Errorf("matches(%q, %q, %q) = %v by %.100s", texts[i], c.pattern, c.flags, got, translated)
				}
			}
		}
	}
}

func TestReplace(t *testing.T) {
	conn := connect(t)
	for _, c := range []struct{ text, pattern, replacement, flags, want string }{
		{"banana", `an`, `*`, "", "b**a"},
		{"banana", `a.*a`, `*`, "", "b*"},
		{"banana", `a.*?a`, `*`, "", "b*na"},
		{"abab", `a|ab`, `*`, "", "*b*b"},
		{"abca", `(ab)|(a)`, `[$1/$2]`, "", "[ab/]c[/a]"},
		{"http://x/y#z", `^.*[/#]`, ``, "", "z"},
		{"a/b/c", `(.*)/(.*)`, `$2 $1`, "", "c a/b"},
		{"a/b/c", `^(.*?)/(.*)$`, `$2 $1`, "", "b/c a"},
		{"  a b ", `^\s+|\s+$`, ``, "", "a b"},
		{"Ada King", `(\w+)\s+(\w+)`, `$2, $1`, "", "King, Ada"},
		{"x1.50y", `\d+(\.\d+)?`, `<$0|$1>`, "", "x<1.50|.50>y"},
		{"abc", `(.)+`, `$1`, "", "c"},
		{"ab", `(a)`, `$10$2\$\\1&`, "", `a0$\1&b`},
		{"abcdefghijk", strings.Repeat("(.)", 11), `$11$1`, "", "ka"},
		{"a.b", `.`, `$1\`, "q", `a$1\b`},
		{"aÉé", `é`, `e`, "i", "aee"},
		{"aa\naa\n", `^a`, `-`, "m", "-a\n-a\n"},
	} {
		pattern, replacement, err := xpathregex.TranslateReplace(c.pattern, c.replacement, c.flags)
		if err != nil {
			t.Errorf("%q: %v", c.pattern, err)
		} else if got := each[string](t, conn, []string{c.text}, replaceSQL, pattern, replacement)[0]; got != c.want {
			t.Errorf("replace(%q, %q, %q) = %q, want %q", c.text, c.pattern, c.replacement, got, c.want)
		}
	}
}

func TestErrors(t *testing.T) {
	check := func(what string, err error, wantInvalid bool) {
		t.Helper()
		if err == nil || errors.Is(err, xpathregex.ErrInvalid) != wantInvalid {
			t.Errorf("%.50q: got %v; should be invalid: %v", what, err, wantInvalid)
		}
	}
	for _, pattern := range strings.Fields(`( ) [ ] [] [^] [b-a] [a-\d] [a-[b]c] [[:alpha:]] * a** a{ a{,2} a{2,1} }
		\ \b \A \0 \1 (a\1) [\1] (?i)a (?=a) \p \pL \p{Latin} ***=a`) {
		_, err := xpathregex.Translate(pattern, "")
		check(pattern, err, true)
	}
	_, err := xpathregex.Translate("a", "igm")
	check("flag g", err, true)
	_, err = xpathregex.Translate(`(a)\1`, "i")
	check("a back-reference with flag i", err, false)
	for _, pattern := range []string{`(a)?\1`, `(a)|b\1`, `((a*)a*)\2`, `\p{IsKlingon}`, `(a{99}){99}`,
		`a{99999999999999999999}`, strings.Repeat("(", 1000), strings.Repeat(`\w`, 1000)} {
		_, err := xpathregex.Translate(pattern, "")
		check(pattern, err, false)
	}
	for _, c := range []struct {
		pattern, replacement string
		invalid              bool
	}{
		{`a*`, ``, true}, {`^`, ``, true}, {`a`, `$`, true}, {`a`, `$x`, true}, {`a`, `\n`, true},
		{`<.*?>b*`, ``, false}, {`(a)\1`, ``, false}, {`(a+b?)+`, `$1`, false}, {`(a?)+b`, ``, false},
		{strings.Repeat("(.)", 10), `$1$2$3$4$5$6$7$8$9$10`, false},
	} {
		_, _, err := xpathregex.TranslateReplace(c.pattern, c.replacement, "")
		check(c.pattern+" to "+c.replacement, err, c.invalid)
	}
}

func randomPattern(r *rand.Rand, depth int) string {
	pick := func(options ...string) string { return options[r.IntN(len(options))] }
	var b strings.Builder
	for range 1 + r.IntN(3) {
		if r.IntN(12) == 0 {
			b.WriteString(pick("^", "$"))
		}
		if depth > 0 && r.IntN(2) == 0 {
			b.WriteString(pick("(", "(", "(?:") + randomPattern(r, depth-1) + ")" + pick("", "", "", "", "?", "??", "+", "*"))
		} else {
			b.WriteString(pick("a", "b", "c", ".", "[ab]", "[^a]") + pick("", "", "", "*", "+", "?", "*?", "+?", "??", "{1,2}", "{2}"))
		}
	}
	if r.IntN(4) == 0 {
		b.WriteString("|" + randomPattern(r, depth-1))
	}
	return b.String()
}

// Go's regexp finds the matches that backtracking finds, so it stands in for XPath.
func TestAgreesWithBacktracking(t *testing.T) {
	conn, r := connect(t), rand.New(rand.NewPCG(1, 2))
	texts := []string{""}
	for i := 0; len(texts[i]) < 5; i++ {
		texts = append(texts, texts[i]+"a", texts[i]+"b", texts[i]+"c")
	}
	const patterns = 1000
	replaced := 0
	for range patterns {
		pattern := randomPattern(r, r.IntN(3))
		reference := regexp.MustCompile(pattern)
		translated, err := xpathregex.Translate(pattern, "")
		if err != nil {
			t.Fatalf("%q: %v", pattern, err)
		}
		for i, got := range each[bool](t, conn, texts, matchSQL, translated) {
			if got != reference.MatchString(texts[i]) {
				t.Fatalf("matches(%q, %q) = %v by %s", texts[i], pattern, got, translated)
			}
		}
		template := []string{"<$0>", "<$1>", "<$2>", "<$1,$2,$3>"}[r.IntN(4)]
		translated, replacement, err := xpathregex.TranslateReplace(pattern, template, "")
		if err != nil {
			continue
		}
		replaced++
		for i, got := range each[string](t, conn, texts, replaceSQL, translated, replacement) {
			if want := reference.ReplaceAllString(texts[i], template); got != want {
				t.Errorf("replace(%q, %q, %q) = %q by %s, want %q", texts[i], pattern, template, got, translated, want)
				break
			}
		}
	}
	if replaced < patterns/4 {
		t.Errorf("only %d of %d replacements were translated", replaced, patterns)
	}
}

func FuzzTranslate(f *testing.F) {
	f.Add(`^(a|b)*?\1[\p{L}-[a-c]]{2,3}$`, `$1\$`, "imsx")
	f.Add(`[^\i\P{IsGreek}]\`, `$`, "q")
	f.Add(strings.Repeat("(", 5000), "", "")
	f.Fuzz(func(t *testing.T, pattern, replacement, flags string) {
		if translated, err := xpathregex.Translate(pattern, flags); err == nil && strings.ContainsRune(translated, 0) {
			t.Errorf("%q gives a zero byte", pattern)
		}
		if translated, _, err := xpathregex.TranslateReplace(pattern, replacement, flags); err == nil && strings.ContainsRune(translated, 0) {
			t.Errorf("%q gives a zero byte in a replacement", pattern)
		}
	})
}
