package postgres

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// member is a mapping in a family: bodies that differ at most in constants that follow an equals sign.
type member struct {
	*draft
	constants []string // as they are written
	leader    *member  // the first of its family
}

// groupFamilies reads only tokens. That spares thousands of bodies the parser, and the source as many plans.
func groupFamilies(drafts []*draft) (leaders []*draft, followers []*member) {
	byShape := map[string]*member{}
	for _, dr := range drafts {
		script, err := pgsql.Scan(dr.mapping.SQL)
		if err != nil {
			dr.fault = textFault(dr.mapping, err)
			continue
		}
		m := &member{draft: dr}
		var shape strings.Builder
		for i, token := range script.Tokens {
			text := script.Slice(i, i+1)
			if isConstantToken(token) {
				if m.constants = append(m.constants, text); script.Tokens.Kind(i-1) == pg.Token_ASCII_61 {
					text = "\x00" + token.Kind.String()
				}
			}
			shape.WriteString(text)
			shape.WriteByte(0)
		}
		if m.leader = byShape[shape.String()]; m.leader == nil {
			byShape[shape.String()], leaders = m, append(leaders, dr)
		} else {
			followers = append(followers, m)
		}
	}
	return leaders, followers
}

func isConstantToken(t pgsql.Token) bool {
	return t.Kind == pg.Token_ICONST || t.Kind == pg.Token_SCONST
}

// follow gives the member its leader's body with its own constants. It fails unless they are all in Equals.
func (m *member) follow() bool {
	if m.leader.body == nil {
		return false
	}
	body := *m.leader.body
	body.Equals = slices.Clone(body.Equals)
	for i, written := range m.constants {
		if written == m.leader.constants[i] {
			continue
		}
		at, isEqual := m.leader.equalAt[i]
		text, isPlain := plainConstant(written)
		if !isEqual || !isPlain {
			return false
		}
		value, ok := canonicalValue(body.Column(body.Equals[at].Ref), text)
		if !ok {
			return false
		}
		body.Equals[at].Value = value
	}
	m.body = &body
	return true
}

// plainConstant returns the text of a number, or of a string without escapes that is in one piece.
func plainConstant(written string) (string, bool) {
	if written[0] != '\'' {
		return written, '0' <= written[0] && written[0] <= '9'
	}
	inner := written[1 : len(written)-1]
	return strings.ReplaceAll(inner, "''", "'"), !strings.Contains(strings.ReplaceAll(inner, "''", ""), "'")
}
