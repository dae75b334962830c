package pgsql

import (
	"sort"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"
)

// Readable names for the kinds of token that are one character.
const (
	Open         = pg.Token_ASCII_40
	Close        = pg.Token_ASCII_41
	Star         = pg.Token_ASCII_42
	Comma        = pg.Token_ASCII_44
	Dot          = pg.Token_ASCII_46
	Semicolon    = pg.Token_ASCII_59
	OpenBracket  = pg.Token_ASCII_91
	CloseBracket = pg.Token_ASCII_93
)

// Token is a range of bytes. A keyword after a dot is a name, and has the kind IDENT.
type Token struct {
	Kind       pg.Token
	Start, End int
}

// Tokens are the tokens of a text in order, without its comments.
// A UESCAPE clause is part of the token that it belongs to.
type Tokens []Token

// readTokens also returns text with its comments blanked, because the parser, unlike
// the server's, stumbles over one between two words such as NOT and IN.
func readTokens(text string, scanned []*pg.ScanToken) (Tokens, string) {
	tokens := make(Tokens, 0, len(scanned))
	var comments Tokens
	pending := 0 // how many of them follow the last token
	for i, s := range scanned {
		t := Token{s.Token, int(s.Start), int(s.End)}
		last := len(tokens) - 1
		switch {
		case t.Kind == pg.Token_SQL_COMMENT || t.Kind == pg.Token_C_COMMENT:
			comments = append(comments, t)
			pending++
			continue
		case isUnicode(t.Kind): // The scanner misplaces the end of these.
			next := len(text)
			if i+1 < len(scanned) {
				next = int(scanned[i+1].Start)
			}
			t.End = len(strings.TrimRight(text[:next], " \t\r\n\f\v"))
		case s.KeywordKind != pg.KeywordKind_NO_KEYWORD && tokens.Kind(last) == Dot:
			t.Kind = pg.Token_IDENT
		case t.Kind == pg.Token_SCONST && tokens.Kind(last) == pg.Token_UESCAPE && isUnicode(tokens.Kind(last-1)):
			t.Kind, t.Start = tokens[last-1].Kind, tokens[last-1].Start
			tokens = tokens[:last-1]
		case t.Kind == pg.Token_SCONST && isString(tokens.Kind(last)):
			// Blanks would join the two into one constant, which the scanner has not read as one.
			comments = comments[:len(comments)-pending]
		}
		tokens, pending = append(tokens, t), 0
	}
	return tokens, blank(text, comments)
}

func isUnicode(kind pg.Token) bool { return kind == pg.Token_USCONST || kind == pg.Token_UIDENT }

func isString(kind pg.Token) bool {
	return kind == pg.Token_SCONST || kind == pg.Token_USCONST || kind == pg.Token_BCONST || kind == pg.Token_XCONST
}

func blank(text string, comments Tokens) string {
	if len(comments) == 0 {
		return text
	}
	bare := []byte(text)
	for _, comment := range comments {
		for i := comment.Start; i < comment.End; i++ {
			bare[i] = ' '
		}
	}
	return string(bare)
}

// Kind returns the kind of token i, or NUL if there is no such token.
func (ts Tokens) Kind(i int) pg.Token {
	if i < 0 || i >= len(ts) {
		return pg.Token_NUL
	}
	return ts[i].Kind
}

// Index returns the first token that starts at a node's location or after it.
func (ts Tokens) Index(location int32) int {
	return sort.Search(len(ts), func(i int) bool { return ts[i].Start >= int(location) })
}

// Find returns the first token of one of the kinds, from token i on, that is in no brackets opened since.
// Without one it returns the bracket that closes those around i, or the number of tokens.
func (ts Tokens) Find(i int, kinds ...pg.Token) int {
	for depth := 0; i < len(ts); i++ {
		for _, kind := range kinds {
			if depth == 0 && ts[i].Kind == kind {
				return i
			}
		}
		switch ts[i].Kind {
		case Open, OpenBracket:
			depth++
		case Close, CloseBracket:
			if depth--; depth < 0 {
				return i
			}
		}
	}
	return len(ts)
}

// Closing returns the bracket that closes the one at token i.
func (ts Tokens) Closing(i int) int { return ts.Find(i + 1) }

// List returns the ranges of the comma-separated items in the brackets that open at token i.
func (ts Tokens) List(i int) (items [][2]int) {
	for {
		end := ts.Find(i+1, Comma)
		items = append(items, [2]int{i + 1, end})
		if ts.Kind(end) != Comma {
			return items
		}
		i = end
	}
}

// AfterName returns the token after the dotted name that starts at token i.
func (ts Tokens) AfterName(i int) int {
	for ts.Kind(i+1) == Dot {
		i += 2
	}
	return i + 1
}

// Table returns the tokens of a table's name, with the ONLY or the star that says whether its children count.
func (ts Tokens) Table(table *pg.RangeVar) (from, to int) {
	from = ts.Index(table.Location)
	to = ts.AfterName(from)
	switch {
	case !table.Inh && ts.Kind(from-1) == Open:
		return from - 2, to + 1
	case !table.Inh:
		return from - 1, to
	case ts.Kind(to) == Star:
		return from, to + 1
	}
	return from, to
}
