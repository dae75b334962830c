package sql

import (
	"math"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// CursorOptions are the options of DECLARE.
type CursorOptions struct{ Binary, Scroll, NoScroll, Hold bool }

// cursorOptions reads the CURSOR_OPT bits of PostgreSQL's parsenodes.h.
func cursorOptions(bits int32) CursorOptions {
	return CursorOptions{Binary: bits&0x01 != 0, Scroll: bits&0x02 != 0, NoScroll: bits&0x04 != 0, Hold: bits&0x20 != 0}
}

// Direction says how FETCH and MOVE count. NEXT is Forward 1, PRIOR is
// Backward 1, FIRST is Absolute 1 and LAST is Absolute -1.
type Direction uint8

// The directions.
const (
	Forward Direction = iota
	Backward
	Absolute
	Relative
)

// All is the Count of FETCH ALL.
const All = math.MaxInt64

var directions = map[pg.FetchDirection]Direction{
	pg.FetchDirection_FETCH_FORWARD:  Forward,
	pg.FetchDirection_FETCH_BACKWARD: Backward,
	pg.FetchDirection_FETCH_ABSOLUTE: Absolute,
	pg.FetchDirection_FETCH_RELATIVE: Relative,
}

// ExplainOptions are the options of EXPLAIN that change what a gateway does.
type ExplainOptions struct {
	Analyze bool
	Format  string // text, json, xml or yaml; not checked
}

func explainOptions(list []*pg.Node) ExplainOptions {
	options := ExplainOptions{Format: "text"}
	for _, item := range list {
		switch option := item.GetDefElem(); option.Defname {
		case "analyze":
			options.Analyze = isOn(option)
		case "format":
			options.Format = optionText(option)
		}
	}
	return options
}

// CopyOptions are the options of COPY TO, with the defaults of their format filled in.
// They are not checked: PostgreSQL does that when it runs WithInner of any query.
type CopyOptions struct {
	Format                         string // text, csv or binary
	Delimiter, Null, Quote, Escape string
	Header                         bool
	ForceQuote                     []string
	ForceQuoteAll                  bool
	Encoding                       string // empty for the client's
}

func copyOptions(list []*pg.Node) CopyOptions {
	given := map[string]*pg.DefElem{}
	for _, item := range list {
		given[item.GetDefElem().Defname] = item.GetDefElem()
	}
	text := func(name, otherwise string) string {
		if given[name] == nil {
			return otherwise
		}
		return optionText(given[name])
	}
	options := CopyOptions{
		Format:        text("format", "text"),
		Delimiter:     text("delimiter", "\t"),
		Null:          text("null", `\N`),
		Header:        given["header"] != nil && isOn(given["header"]),
		ForceQuoteAll: given["force_quote"].GetArg().GetAStar() != nil,
		Encoding:      text("encoding", ""),
	}
	if columns := given["force_quote"].GetArg().GetList(); columns != nil {
		options.ForceQuote = pgsql.Names(columns.Items)
	}
	if options.Format == "csv" {
		options.Delimiter, options.Null, options.Quote = text("delimiter", ","), text("null", ""), text("quote", `"`)
		options.Escape = text("escape", options.Quote)
	}
	return options
}

func optionText(option *pg.DefElem) string {
	switch arg := pgsql.Unwrap(option.Arg).(type) {
	case *pg.String:
		return arg.Sval
	case *pg.Integer:
		return strconv.Itoa(int(arg.Ival))
	case *pg.Float:
		return arg.Fval
	case *pg.Boolean:
		return strconv.FormatBool(arg.Boolval)
	}
	return ""
}

func isOn(option *pg.DefElem) bool {
	text := strings.ToLower(optionText(option))
	return option.Arg == nil || text == "true" || text == "on" || text == "1"
}

func (s *Statement) classifyCopy(n *pg.CopyStmt) error {
	switch {
	case n.Filename != "" || n.IsProgram:
		return nil // The engine refuses a client its files.
	case n.IsFrom:
		s.Kind = CopyFrom
		return nil
	}
	s.Kind, s.Copy = CopyTo, copyOptions(n.Options)
	if n.Query != nil {
		return s.setInner(n.Query, s.from+2, s.script.Tokens.Closing(s.from+1))
	}
	columns := []string{"*"}
	if len(n.Attlist) > 0 {
		columns = quoteAll(pgsql.Names(n.Attlist))
	}
	table := quote.Ident(n.Relation.Relname)
	if n.Relation.Schemaname != "" {
		table = quote.Ident(n.Relation.Schemaname) + "." + table
	}
	inner, err := Parse("SELECT " + strings.Join(columns, ", ") + " FROM " + table)
	if err != nil {
		return err
	}
	s.Inner = inner[0]
	s.Inner.standsFor = s.position(int(n.Relation.Location))
	return nil
}

// copiedTable returns the tokens of the table and the columns of COPY TO.
func (s *Statement) copiedTable() (from, to int) {
	from = s.script.Tokens.Index(s.node.(*pg.CopyStmt).Relation.Location)
	return from, s.script.Tokens.Find(from, pg.Token_TO)
}

func quoteAll(names []string) []string {
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = quote.Ident(name)
	}
	return quoted
}
