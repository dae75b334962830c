package config

import (
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
	"golang.org/x/text/encoding/htmlindex"
)

// No message in this file may show any part of a URL: it can hold a password anywhere.

// kindsByScheme holds what schemeOf returns for each kind of source.
var kindsByScheme = map[string]SourceKind{
	"postgres": PostgreSQL, "postgresql": PostgreSQL,
	"mongodb": MongoDB, "mongodb+srv": MongoDB,
	"mysql":   MySQL,
	".sqlite": SQLite, ".sqlite3": SQLite, ".db": SQLite,
	"redis": Redis, "rediss": Redis,
	"http": Endpoint, "https": Endpoint,
	".csv": File, ".tsv": File, ".json": File, ".jsonl": File, ".parquet": File, ".xlsx": File,
}

func (l *loader) readSources(v value) {
	for _, e := range v.entries() {
		if e.name == "" || strings.ContainsAny(e.name, "@:") {
			l.report(e.nameAt.Faultf(`a source's name cannot be empty, or hold "@" or ":"`).WithHint(`Write name: "URL".`))
			continue
		}
		l.sourceKinds[e.name] = ""
		if e.isNull() {
			l.report(e.nameAt.Faultf("the source %s has no URL", e.key))
			continue
		}
		if source, ok := e.source(); ok {
			l.sourceKinds[e.name] = source.Kind
			l.config.Sources = append(l.config.Sources, source)
		}
	}
}

// fileSource reads {file: PATH, …}.
func (e entry) fileSource() (Source, bool) {
	var file value
	var dialect Dialect
	e.decode(keys{
		"file": keep(&file),
		"encoding": func(v value) {
			dialect.Encoding = strings.NewReplacer("cp932", "shift_jis", "cp936", "gbk", "cp949", "euc-kr", "cp950", "big5").Replace(strings.ToLower(v.text()))
			if _, err := htmlindex.Get(dialect.Encoding); err != nil {
				v.report(v.at().Faultf("%q is not a known encoding", v.text()).WithHint("Write a name such as windows-1251, iso-8859-2 or shift_jis."))
			}
		},
		"delimiter": func(v value) {
			if dialect.Delimiter = v.node.Value; utf8.RuneCountInString(dialect.Delimiter) != 1 || strings.ContainsAny(dialect.Delimiter, "\"\r\n") {
				v.report(v.at().Faultf("%s must be one character, and no quote or line end", v.key))
			}
		},
		"sheet": func(v value) { dialect.Sheet = v.text() },
		"decimal": func(v value) {
			if v.oneOf(".", ",") >= 0 {
				dialect.Decimal = v.text()
			}
		},
	})
	if kindsByScheme[schemeOf(file.text())] != File {
		e.report(e.nameAt.Faultf(`the source %s must be a URL, or have a "file" that ends in .csv, .tsv, .json, .jsonl, .parquet or .xlsx`, e.key))
		return Source{}, false
	}
	if dialect.Sheet != "" && schemeOf(file.text()) != ".xlsx" {
		e.report(e.nameAt.Faultf(`the source %s has a "sheet", but is no .xlsx file`, e.key))
	}
	file.key = e.key
	e.value = file
	source, ok := e.source()
	source.Dialect = dialect
	return source, ok
}

// serverSource reads {url: URL, …}.
func (e entry) serverSource() (Source, bool) {
	var address value
	isSite := true
	e.decode(keys{"url": keep(&address), "site": func(v value) { isSite = v.boolean() }})
	if address.text() == "" {
		e.report(e.nameAt.Faultf("the source %s has no URL", e.key))
		return Source{}, false
	}
	address.key = e.key
	e.value = address
	source, ok := e.source()
	source.IsSecluded = !isSite
	return source, ok
}

func (e entry) source() (Source, bool) {
	if e.isMap() && slices.ContainsFunc(e.node.Content, func(key *yaml.Node) bool { return key.Value == "url" }) {
		return e.serverSource()
	}
	if e.isMap() {
		return e.fileSource()
	}
	address, ok := e.url()
	scheme := schemeOf(address)
	source := Source{At: e.nameAt, Name: e.name, Kind: kindsByScheme[scheme]}
	switch {
	case !ok:
	case strings.HasPrefix(strings.ToLower(address), "jdbc:"):
		e.report(e.at().Faultf("the source %s has a JDBC URL", e.key).WithHint("Write postgres://user:password@host/database."))
	case source.Kind == "":
		e.report(e.at().Faultf("the source %s is of no supported kind", e.key).
			WithHint("Start its URL with postgres://, mongodb://, mysql://, redis:// or https://, or name a .csv, .tsv, .json, .jsonl, .parquet, .xlsx or .sqlite file."))
	case source.Kind == File:
		source.Path = e.locate(address)
		return source, true
	case source.Kind == SQLite:
		source.URL = e.locate(address)
		return source, true
	default:
		source.URL = address
		return source, true
	}
	return Source{}, false
}

func (l *loader) readEngine(v value) {
	address, ok := v.url()
	if ok && kindsByScheme[schemeOf(address)] != PostgreSQL {
		l.report(v.at().Faultf("%s must be a postgres:// URL", v.key))
	}
	l.config.Engine = address
}

// schemeOf returns the scheme of a URL, or the extension of a path.
func schemeOf(address string) string {
	if scheme, _, ok := strings.Cut(address, "://"); ok {
		return scheme
	}
	return strings.ToLower(filepath.Ext(address))
}

var (
	// cutShort matches a URL whose authority ends after a colon and before an "@".
	cutShort = regexp.MustCompile(`^[^/]*://[^/?#@:\[]*:([^/?#@]*)[/?#].*@`)
	ports    = regexp.MustCompile(`^\d+(,.*)?$`)
)

// url returns a URL with the environment read into it. It refuses what a driver
// would misread, since the driver's message could then show a piece of the password.
func (v value) url() (string, bool) {
	address, ok := v.expandEnvironment(strings.TrimSpace(v.text()), escapeInURL)
	if !ok || strings.TrimSpace(v.node.Value) == "" {
		return "", false
	}
	scheme, rest, isURL := strings.Cut(address, "://")
	if !isURL {
		return address, true
	}
	match := cutShort.FindStringSubmatch(address)
	if _, err := url.PathUnescape(rest); err != nil || match != nil && !ports.MatchString(match[1]) {
		v.report(v.at().Faultf("the URL of %s is not valid", v.key).
			WithHint("Percent-encode / ? # and %% in the password, or take it from the environment with ${NAME}."))
		return "", false
	}
	return strings.ToLower(scheme) + "://" + rest, true
}

var environmentReference = regexp.MustCompile(`\$\{([A-Za-z_][A-Za-z0-9_]*\})?`)

// expandEnvironment replaces each ${NAME} by what escape makes of the variable, given the text around it.
func (v value) expandEnvironment(text string, escape func(before, content, after string) string) (string, bool) {
	var b strings.Builder
	ok, end := true, 0
	for _, match := range environmentReference.FindAllStringSubmatchIndex(text, -1) {
		if match[2] < 0 {
			v.report(v.at().Faultf(`in %s, "${" must be followed by a variable's name and "}"`, v.key))
			return "", false
		}
		name := text[match[2] : match[3]-1]
		content, set := os.LookupEnv(name)
		if !set {
			v.report(v.at().Faultf("the environment variable %s, which %s uses, is not set", name, v.key))
			ok = false
		}
		b.WriteString(text[end:match[0]])
		end = match[1]
		b.WriteString(escape(b.String(), content, text[end:]))
	}
	return b.String() + text[end:], ok
}

// escapeInURL percent-encodes a user, a password or the value of a parameter.
// Anything else, such as a whole URL or a host with its port, stays as it is.
func escapeInURL(before, content, after string) string {
	escaped := strings.ReplaceAll(url.QueryEscape(content), "+", "%20")
	_, rest, isURL := strings.Cut(before, "://")
	authorityAfter := after[:strings.IndexAny(after+"/", "/?")]
	switch {
	case !isURL:
		return content
	case strings.Contains(rest, "?") && strings.HasSuffix(rest, "="):
		return escaped
	case strings.ContainsAny(rest, "/?") || !strings.Contains(authorityAfter, "@"):
		return content
	case strings.Contains(rest, ":"):
		return escaped
	}
	return strings.Replace(escaped, "%3A", ":", 1) // user:password in one variable
}
