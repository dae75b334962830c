package pgsql

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Expression is one parsed expression. It has the tokens of its Script from From up to To.
type Expression struct {
	*Script
	Node     *pg.Node
	From, To int
}

// ParseExpression reads a text that must be one expression and nothing else. Its errors have no position.
func ParseExpression(text string) (*Expression, error) {
	script, err := Parse("SELECT (" + text + "\n)")
	if err != nil {
		return nil, sqlerr.From(err).At(0)
	}
	last := len(script.Tokens) - 1
	if len(script.Statements) == 1 && script.Tokens.Closing(1) == last {
		if targets := script.Statements[0].Stmt.GetSelectStmt().GetTargetList(); len(targets) == 1 {
			return &Expression{Script: script, Node: targets[0].GetResTarget().Val, From: 1, To: last + 1}, nil
		}
	}
	return nil, sqlerr.New(sqlerr.SyntaxError, "its parentheses do not match")
}

// Detach returns a part of a parsed expression as an expression of its own, written without comments.
func Detach(node *pg.Node) (*Expression, error) {
	selection := &pg.SelectStmt{TargetList: []*pg.Node{pg.MakeResTargetNodeWithVal(node, 0)}}
	text, err := pg.Deparse(&pg.ParseResult{Stmts: []*pg.RawStmt{{Stmt: &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: selection}}}}})
	if err != nil {
		return nil, err
	}
	return ParseExpression(strings.TrimPrefix(text, "SELECT "))
}
