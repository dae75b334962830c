package session

import (
	"context"
	"slices"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sql"
)

const (
	cachedScripts = 1024
	// longestCached keeps a few long texts, whose trees are far larger, from taking much memory.
	longestCached = 16 << 10
)

// script is a client's text, read. It never changes, and sessions share it.
type script struct {
	written string // in UTF-8
	text    string // what runs; see redirect
	// statements is empty for a blank text, and for one that only the engine can judge.
	statements []*sql.Statement
	isUnread   bool
}

type scripts = lru.Cache[string, *script]

func newScripts() *scripts {
	cache, _ := lru.New[string, *script](cachedScripts)
	return cache
}

// read parses a text that is in the client's encoding.
func (s *session) read(ctx context.Context, encoded string) (*script, error) {
	c, err := s.charsetFor(ctx, encoded)
	if err != nil {
		return nil, err
	}
	text, err := c.decode(encoded)
	if err != nil {
		return nil, err
	}
	s.activity.start(text, s.began)
	if err := s.policy.CheckQuery(text); err != nil {
		return nil, err
	}
	if known, ok := s.server.scripts.Get(text); ok {
		return known, s.checkScript(known)
	}
	defer metrics.Parse.Since(time.Now())
	read := &script{written: text, text: redirect(redirect(text, "pg_cancel_backend"), "pg_terminate_backend")}
	if read.statements, err = sql.Parse(read.text); err != nil {
		if sqlerr.From(err).Code != sqlerr.SyntaxError {
			return nil, err
		}
		// The engine may have a later grammar, or read strings in the old way. Its virtual tables raise if they are read.
		read.isUnread = true
	}
	if len(text) <= longestCached {
		s.server.scripts.Add(text, read)
	}
	return read, s.checkScript(read)
}

// redirect turns calls of a function that signals a backend into calls of its namesake in the engine's schema ris, which also
// tells the session. The signal alone is lost on a backend that idles while a source works, and an administrator may not send it.
func redirect(text, function string) string {
	if !strings.Contains(text, function) && !strings.Contains(text, strings.ToUpper(function)) {
		return text
	}
	parsed, err := pgsql.Parse(text)
	if err != nil {
		return text
	}
	is := func(i int, name string) bool {
		return i >= 0 && strings.EqualFold(strings.Trim(parsed.Slice(i, i+1), `"`), name)
	}
	for i, token := range slices.Backward(parsed.Tokens) {
		if !is(i, function) || parsed.Tokens.Kind(i+1) != pgsql.Open {
			continue
		}
		if parsed.Tokens.Kind(i-1) != pgsql.Dot {
			text = text[:token.Start] + "ris." + text[token.Start:]
		} else if is(i-2, "pg_catalog") {
			text = text[:parsed.Tokens[i-2].Start] + "ris." + text[token.Start:]
		}
	}
	return text
}
