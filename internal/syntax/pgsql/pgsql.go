// Package pgsql parses PostgreSQL's SQL with PostgreSQL's own parser.
//
// That parser is C code which overflows its stack on a deep tree and takes the
// process with it. Only this package calls it, and only with text whose tokens
// show that the tree will be shallow enough. Other packages import pg_query for
// the types of its nodes alone.
package pgsql

import (
	"errors"
	"strings"
	"unicode/utf8"

	pg "github.com/pganalyze/pg_query_go/v5"
	"github.com/pganalyze/pg_query_go/v5/parser"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Script is a parsed text. Nothing in it is changed after Parse.
type Script struct {
	Text       string
	Tokens     Tokens
	Statements []*pg.RawStmt // their locations count bytes in Text
	Extent     Extent
}

// Parse reads any number of statements, with standard_conforming_strings on.
// Its error is a *sqlerr.Error whose position counts characters in text.
func Parse(text string) (*Script, error) {
	tokens, bare, err := scan(text)
	if err != nil {
		return nil, err
	}
	extent, err := checkTokens(text, tokens)
	if err != nil {
		return nil, err
	}
	tree, err := pg.Parse(bare)
	if err != nil {
		return nil, syntaxError(err, bare, text)
	}
	return &Script{Text: text, Tokens: tokens, Statements: tree.Stmts, Extent: extent}, nil
}

// Scan is the first step of Parse, and several times cheaper. Its Script has no Statements.
func Scan(text string) (*Script, error) {
	tokens, _, err := scan(text)
	if err != nil {
		return nil, err
	}
	return &Script{Text: text, Tokens: tokens}, nil
}

func scan(text string) (tokens Tokens, bare string, err error) {
	if err := checkText(text); err != nil {
		return nil, "", err
	}
	scanned, err := pg.Scan(text)
	if err != nil {
		return nil, "", syntaxError(err, text, text)
	}
	tokens, bare = readTokens(text, scanned.Tokens)
	return tokens, bare, nil
}

// syntaxError restates the parser's complaint about parsed, which has the byte offsets of text.
func syntaxError(err error, parsed, text string) *sqlerr.Error {
	var e *parser.Error
	if !errors.As(err, &e) {
		return &sqlerr.Error{Code: sqlerr.SyntaxError, Message: "the statement cannot be parsed", Cause: err}
	}
	if strings.HasPrefix(e.Message, "memory exhausted") {
		return tooDeep()
	}
	result := sqlerr.New(sqlerr.SyntaxError, "%s", strings.ToValidUTF8(e.Message, "?"))
	if e.Cursorpos > 0 {
		result.Position = Position(text, Offset(parsed, e.Cursorpos))
	}
	return result
}

// Position turns a byte offset into PostgreSQL's kind of position, which counts characters from 1.
func Position(text string, offset int) int {
	return utf8.RuneCountInString(text[:min(max(offset, 0), len(text))]) + 1
}

// Offset is the inverse of Position. A position past the end gives the length of text.
func Offset(text string, position int) int {
	for offset := range text {
		if position--; position <= 0 {
			return offset
		}
	}
	return len(text)
}

// Range returns the indexes of a statement's first token and of the one after its last, without the semicolon.
func (s *Script) Range(statement *pg.RawStmt) (from, to int) {
	from, to = s.Tokens.Index(statement.StmtLocation), len(s.Tokens)
	if statement.StmtLen > 0 {
		to = s.Tokens.Index(statement.StmtLocation + statement.StmtLen)
	}
	for from < to && s.Tokens[from].Kind == Semicolon {
		from++
	}
	for from < to && s.Tokens[to-1].Kind == Semicolon {
		to--
	}
	return from, to
}

// Slice returns the text from the start of one token to the end of the token before another.
func (s *Script) Slice(from, to int) string {
	if from >= to {
		return ""
	}
	return s.Text[s.Tokens[from].Start:s.Tokens[to-1].End]
}
