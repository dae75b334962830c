// Package sql reads a client's statement.
//
// Parse splits and classifies statements without knowing the catalog. Resolve
// finds a statement's virtual relations. The resulting Query says whether it may
// run on a source, what it needs of each relation, and splices SQL in their place.
//
// Lift restates as plans the parts of a statement that the plan's functions can express.
// What is left is printed only if its text parses to the same tree again, and is
// otherwise edited by offsets. Every position that this package returns counts
// characters from 1 in the whole text that was given to Parse. Its values never
// change, and may be shared between goroutines.
package sql

import (
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

// Kind is what a statement does, as far as a session must know.
type Kind uint8

// The kinds of statement.
const (
	Other          Kind = iota
	Select              // also VALUES and TABLE; never one that writes
	Write               // INSERT, UPDATE, DELETE, MERGE, SELECT INTO, or a SELECT with one of them in its WITH
	CreateTableAs       // has Inner
	Declare             // has Name, Cursor and Inner
	Fetch               // has Name, Direction and Count
	Move                // has Name, Direction and Count
	Close               // has Name, which is empty for ALL
	CopyTo              // to the client; has Copy and Inner
	CopyFrom            // from the client
	Prepare             // has Name, Args and Inner
	Execute             // has Name and Args
	Deallocate          // has Name, which is empty for ALL
	Explain             // has Explain and Inner
	Begin               // also START TRANSACTION
	Commit              // also END; has Chain
	Rollback            // also ABORT; has Chain
	Savepoint           // has Name
	Release             // has Name
	RollbackTo          // has Name
	Set                 // also RESET; has Name, which is empty for RESET ALL
	Show                // has Name
	Discard             // has Name: all, plans, sequences or temp
	CreateTempView      // has Name, Inner, and in Args the names of its columns
)

// Statement is one statement. Its Kind says which of the other fields are set.
type Statement struct {
	Kind Kind
	Text string // without the semicolon and the comments around it
	Name string
	// Inner is the statement within this one. For COPY of a table it is a SELECT of the table.
	Inner *Statement
	// Args holds the text of each type of PREPARE, or of each expression of EXECUTE.
	Args []string

	Cursor    CursorOptions
	Direction Direction
	Count     int64 // may be negative, or All
	Copy      CopyOptions
	Explain   ExplainOptions
	Chain     bool
	// IsRefresh is set for a Select that only calls ris_refresh.
	IsRefresh bool
	// Refreshed names the copy, unless the call has no argument.
	Refreshed *Argument

	// Params is the highest n of any $n. It is 0 for PREPARE, whose Inner has them.
	Params int
	// MayChangeSettings and MayChangeTemp are false only where the statement cannot
	// change a setting, or which temporary tables exist. An error that ends a transaction can do both.
	MayChangeSettings, MayChangeTemp bool

	script   *pgsql.Script
	node     any
	wrapped  *pg.Node // that holds node
	from, to int      // its tokens
	// standsFor is the position of the table that this statement was made up to read, if it was.
	standsFor int
	// expandedFrom is set if the text is the client's with its views written out.
	expandedFrom *Spliced
	// isPrinted is set if its text is not the client's, so that no position in it means anything.
	isPrinted bool
}

// Parse reads the statements of a text. One that is blank or all comments has none.
// Its error is a *sqlerr.Error: a syntax error, or a limit of the package pgsql.
func Parse(text string) ([]*Statement, error) {
	script, err := pgsql.Parse(text)
	if err != nil {
		return nil, err
	}
	statements := make([]*Statement, len(script.Statements))
	for i, raw := range script.Statements {
		from, to := script.Range(raw)
		if statements[i], err = newStatement(script, raw.Stmt, from, to); err != nil {
			return nil, err
		}
	}
	return statements, nil
}

// Extent returns the deepest nesting and the longest chain in the whole text that was given to Parse.
func (s *Statement) Extent() (nesting, chain int) {
	return s.script.Extent.Nesting, s.script.Extent.Chain
}

// Position returns the position in the client's text of a position in Text. It keeps 0, which means none.
func (s *Statement) Position(position int) int {
	if position <= 0 {
		return 0
	}
	return s.position(s.script.Tokens[s.from].Start + pgsql.Offset(s.Text, position))
}

func (s *Statement) position(offset int) int {
	if s.standsFor > 0 || s.isPrinted {
		return s.standsFor
	}
	if s.expandedFrom != nil {
		return s.expandedFrom.Position(pgsql.Position(s.script.Text, offset))
	}
	return pgsql.Position(s.script.Text, offset)
}

// WithInner returns the statement with other text in the place of Inner, which must be set.
func (s *Statement) WithInner(text string) Spliced {
	from, to := s.Inner.from, s.Inner.to
	if s.Inner.standsFor > 0 {
		from, to = s.copiedTable()
		text = " (" + text + ") "
	}
	edit := s.script.Replace(from, to, " "+text+" ")
	return s.spliced([]pgsql.Edit{edit})
}

func newStatement(script *pgsql.Script, node *pg.Node, from, to int) (*Statement, error) {
	s := &Statement{Text: script.Slice(from, to), script: script, node: pgsql.Unwrap(node), wrapped: node, from: from, to: to}
	if err := s.classify(); err != nil {
		return nil, err
	}
	s.findEffects()
	return s, nil
}

var transactionKinds = map[pg.TransactionStmtKind]Kind{
	pg.TransactionStmtKind_TRANS_STMT_BEGIN:       Begin,
	pg.TransactionStmtKind_TRANS_STMT_START:       Begin,
	pg.TransactionStmtKind_TRANS_STMT_COMMIT:      Commit,
	pg.TransactionStmtKind_TRANS_STMT_ROLLBACK:    Rollback,
	pg.TransactionStmtKind_TRANS_STMT_SAVEPOINT:   Savepoint,
	pg.TransactionStmtKind_TRANS_STMT_RELEASE:     Release,
	pg.TransactionStmtKind_TRANS_STMT_ROLLBACK_TO: RollbackTo,
}

func (s *Statement) classify() error {
	tokens := s.script.Tokens[:s.to]
	switch n := s.node.(type) {
	case *pg.SelectStmt:
		s.Kind = Select // findEffects knows better if it writes.
		s.IsRefresh, s.Refreshed = refreshCall(n)
	case *pg.ViewStmt:
		return s.classifyView(n)
	case *pg.InsertStmt, *pg.UpdateStmt, *pg.DeleteStmt, *pg.MergeStmt:
		s.Kind = Write
	case *pg.CreateTableAsStmt:
		return s.classifyCreateTableAs(n)
	case *pg.DeclareCursorStmt:
		s.Kind, s.Name, s.Cursor = Declare, n.Portalname, cursorOptions(n.Options)
		return s.setInner(n.Query, tokens.Find(s.from, pg.Token_FOR)+1, s.to)
	case *pg.FetchStmt:
		s.Kind, s.Name, s.Direction, s.Count = Fetch, n.Portalname, directions[n.Direction], n.HowMany
		if n.Ismove {
			s.Kind = Move
		}
	case *pg.ClosePortalStmt:
		s.Kind, s.Name = Close, n.Portalname
	case *pg.CopyStmt:
		return s.classifyCopy(n)
	case *pg.PrepareStmt:
		s.Kind, s.Name, s.Args = Prepare, n.Name, s.list(s.from+2)
		return s.setInner(n.Query, tokens.Find(s.from, pg.Token_AS)+1, s.to)
	case *pg.ExecuteStmt:
		s.Kind, s.Name, s.Args = Execute, n.Name, s.list(s.from+2)
	case *pg.DeallocateStmt:
		s.Kind, s.Name = Deallocate, n.Name
	case *pg.ExplainStmt:
		s.Kind, s.Explain = Explain, explainOptions(n.Options)
		from := s.from + 1 + len(n.Options)
		if len(n.Options) > 0 && tokens.Kind(s.from+1) == pgsql.Open {
			from = tokens.Closing(s.from+1) + 1
		}
		return s.setInner(n.Query, from, s.to)
	case *pg.TransactionStmt:
		s.Kind, s.Name, s.Chain = transactionKinds[n.Kind], n.SavepointName, n.Chain
	case *pg.VariableSetStmt:
		s.Kind, s.Name = Set, strings.ToLower(n.Name)
	case *pg.VariableShowStmt:
		s.Kind, s.Name = Show, strings.ToLower(n.Name)
	case *pg.DiscardStmt:
		s.Kind, s.Name = Discard, strings.ToLower(strings.TrimPrefix(n.Target.String(), "DISCARD_"))
	}
	return nil
}

func (s *Statement) classifyCreateTableAs(n *pg.CreateTableAsStmt) error {
	if n.Objtype != pg.ObjectType_OBJECT_TABLE {
		return nil
	}
	s.Kind = CreateTableAs
	tokens, to := s.script.Tokens, s.to
	switch {
	case n.Into.SkipData:
		to -= 3
	case tokens.Kind(to-2) == pg.Token_WITH && tokens.Kind(to-1) == pg.Token_DATA_P:
		to -= 2
	}
	return s.setInner(n.Query, tokens.Find(s.from, pg.Token_AS)+1, to)
}

func (s *Statement) setInner(node *pg.Node, from, to int) (err error) {
	s.Inner, err = newStatement(s.script, node, from, to)
	return err
}

// list returns the text of the items in the parentheses at a token, if there are any.
func (s *Statement) list(open int) (items []string) {
	if s.script.Tokens[:s.to].Kind(open) != pgsql.Open {
		return nil
	}
	for _, item := range s.script.Tokens.List(open) {
		items = append(items, s.script.Slice(item[0], item[1]))
	}
	return items
}

// findEffects sets Params and what the statement may change.
func (s *Statement) findEffects() {
	switch s.Kind {
	case Other, Execute, Fetch, Move, Commit, Rollback, RollbackTo, Discard, CopyFrom:
		s.MayChangeSettings, s.MayChangeTemp = true, true
	case Set:
		s.MayChangeSettings = true
	case CreateTableAs, CreateTempView:
		s.MayChangeTemp = true
	case Prepare:
		return
	}
	if s.Inner != nil {
		s.Params = s.Inner.Params
		s.MayChangeSettings = s.Inner.MayChangeSettings
		s.MayChangeTemp = s.MayChangeTemp || s.Inner.MayChangeTemp
	} else if s.Kind == Select || s.Kind == Write || s.Kind == Execute {
		pgsql.Walk(s.node, s.noteEffect)
	}
}

func (s *Statement) noteEffect(node any) bool {
	switch n := node.(type) {
	case *pg.ParamRef:
		s.Params = max(s.Params, int(n.Number))
	case *pg.IntoClause, *pg.InsertStmt, *pg.UpdateStmt, *pg.DeleteStmt, *pg.MergeStmt:
		s.Kind, s.MayChangeSettings, s.MayChangeTemp = Write, true, true
	case *pg.FuncCall:
		// A client's own functions are in pg_temp, and are found only by a qualified name.
		names := pgsql.Names(n.Funcname)
		isOwn := len(names) > 1 && strings.HasPrefix(names[len(names)-2], "pg_temp")
		s.MayChangeTemp = s.MayChangeTemp || isOwn
		s.MayChangeSettings = s.MayChangeSettings || isOwn || names[len(names)-1] == "set_config"
	}
	return true
}
