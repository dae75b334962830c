package sql

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// Execution is what one run of a statement depends on, beside its text.
type Execution struct {
	Params   Params
	TimeZone string
	// Ask runs a query with the statement's parameters in the client's own session. The query's one row has a value, the
	// OID of that value's type, and a text. Ask returns them in binary format, with text in UTF-8. It may be nil.
	Ask func(query string) (row [][]byte, err error)
	// AsWritten is set if the session's settings give SQL another meaning than the usual one. Nothing is then lifted.
	AsWritten bool
	// HasOwnStyles is set if the session casts dates, intervals or bytes to other texts than the usual ones.
	HasOwnStyles bool
}

// constants turns the expressions that read no row into a plan's constants and parameters.
type constants struct {
	Execution
	// hasSlots is set if the plan may have parameters.
	hasSlots bool
	slots    []slot
	values   [][]string // of each slot
	slotOf   map[string]int
	answers  map[string]operand // of the session, by query
	texts    map[*pg.Node]string
	guarded  map[any]bool // what the session must not be asked for
	err      error        // the first that the session gave

	// isSpecific is set once a plan depends on more than the types of the values that may change. readsZone is set once it depends on the zone.
	isSpecific, readsZone bool
}

// A slot is a parameter of a plan, and says where its values come from.
type slot struct {
	nodes []*pg.Node
	as    schema.Type
	// isCompared is set if only its value matters, and not a number's scale.
	isCompared bool
	// isList is set if the nodes are the elements of an array, and isArray if the only one is an array.
	isList, isArray bool
	// derive, unless it is nil, makes the value, of the type derivedAs, from that of the nodes. Its name tells it from others.
	derive    func(string) (string, bool)
	derivedAs schema.Type
	name      string
}

var (
	volatileFunctions = setOf(`random gen_random_uuid clock_timestamp`)
	sessionFunctions  = setOf(`current_setting current_database current_schema`)
)

// isStable reports whether an expression has one value throughout a statement.
func isStable(node *pg.Node) bool {
	stable := true
	pgsql.Walk(node, func(part any) bool {
		switch n := part.(type) {
		case *pg.FuncCall:
			name := pgsql.BuiltinName(n.Funcname)
			stable = stable && (allowedFunctions[name].isScalar && !volatileFunctions[name] || sessionFunctions[name])
		case *pg.SQLValueFunction:
		case *pg.ColumnRef, *pg.SubLink, *pg.A_Indirection, *pg.GroupingFunc, *pg.CollateClause, *pg.RowExpr, *pg.SetToDefault:
			stable = false
		default:
			stable = stable && inspector{}.allows(part)
		}
		return stable
	})
	return stable
}

// isLiteral reports whether an expression is a literal, perhaps with casts.
func isLiteral(n *pg.Node) bool {
	for n.GetTypeCast() != nil {
		n = n.GetTypeCast().Arg
	}
	return n.GetAConst() != nil
}

// operand returns the value of a stable expression. Only one that is no plain literal or parameter takes a trip to the session.
func (c *constants) operand(node *pg.Node) (operand, bool) {
	if o, ok := evaluate(node, c.Params); ok {
		return o, true
	}
	return c.ask(c.text(node), "")
}

// text returns an expression as a SELECT, or the empty string.
func (c *constants) text(node *pg.Node) string {
	text, known := c.texts[node]
	if known || c.Ask == nil || c.guarded[pgsql.Unwrap(node)] {
		return text
	}
	text, ok := pgsql.Print(selectNode(newSelect([]*pg.Node{pg.MakeResTargetNodeWithVal(node, 0)})))
	if !ok {
		text = ""
	}
	if c.texts == nil {
		c.texts = map[*pg.Node]string{}
	}
	c.texts[node] = text
	return text
}

func newSelect(targets []*pg.Node, from ...*pg.Node) *pg.SelectStmt {
	return &pg.SelectStmt{TargetList: targets, FromClause: from, LimitOption: pg.LimitOption_LIMIT_OPTION_DEFAULT, Op: pg.SetOperation_SETOP_NONE}
}

func selectNode(n *pg.SelectStmt) *pg.Node { return &pg.Node{Node: &pg.Node_SelectStmt{SelectStmt: n}} }

// ask has the session run a SELECT of one value, and apply a cast to that.
func (c *constants) ask(query, cast string) (operand, bool) {
	if query == "" || c.err != nil {
		return operand{}, false
	}
	query = fmt.Sprintf("SELECT v%s, pg_catalog.pg_typeof(v%[1]s)::pg_catalog.oid, v%[1]s::pg_catalog.text FROM (%s) AS s (v)", cast, query)
	if known, ok := c.answers[query]; ok {
		return known, true
	}
	row, err := c.Ask(query)
	if err != nil {
		c.err = err
		return operand{}, false
	}
	answer := operand{data: row[0], oid: bigEndian(row[1]), isBinary: true}
	if answer.oid == pgtype.NumericOID { // Its text has the scale.
		answer.data, answer.isBinary = row[2], false
	}
	if c.answers == nil {
		c.answers = map[string]operand{}
	}
	c.answers[query] = answer
	return answer, true
}

func bigEndian(data []byte) (n uint32) {
	for _, b := range data {
		n = n<<8 | uint32(b)
	}
	return n
}

var plainDecimal = regexp.MustCompile(`^(-?)0*(\d*?)(\d?)(\.\d+)?$`)

// valueAs returns an operand that is not NULL as a plan writes a value of a type, if no setting bears on that.
func (o operand) valueAs(t schema.Type, keepsScale bool) (string, bool) {
	text, ok := o.text()
	if !ok || !comparableOIDs[o.oid] || dependsOnSession(text, o.oid, t) {
		return "", false
	}
	if t == schema.Int && o.oid == pgtype.NumericOID || t == schema.Date && o.oid != 0 && o.oid != pgtype.DateOID {
		return "", false
	}
	value, ok := Constant{string(text), o.oid}.As(t)
	if t != schema.Numeric || !keepsScale || !ok {
		return value, ok
	}
	parts := plainDecimal.FindSubmatch(text)
	if parts == nil || o.isBinary && o.oid == pgtype.NumericOID {
		return "", false
	}
	whole, _, _ := strings.Cut(value, ".")
	return whole + string(parts[4]), true
}

// read returns the values of a slot. It fails for a NULL, and for a value that plans do not write, such as infinity.
func (c *constants) read(s slot) ([]string, bool) {
	if s.isArray {
		array, ok := c.operand(s.nodes[0])
		if !ok {
			return nil, false
		}
		return array.valuesAs(s.as)
	}
	values := make([]string, len(s.nodes))
	for i, node := range s.nodes {
		o, ok := c.operand(node)
		if !ok || o.data == nil {
			return nil, false
		}
		values[i], ok = o.valueAs(s.as, !s.isCompared)
		if !ok && len(s.nodes) <= mostAsked {
			if o, ok = c.ask(c.text(node), "::"+s.as.String()); ok {
				values[i], ok = o.valueAs(s.as, !s.isCompared)
			}
		}
		if ok && s.derive != nil {
			values[i], ok = s.derive(values[i])
		}
		if !ok {
			return nil, false
		}
	}
	return values, true
}

// mostAsked is the longest list whose values are worth a trip to the session each.
const mostAsked = 32

// valuesAs returns the elements of an array. It fails if there are none, or one may be NULL.
func (o operand) valuesAs(t schema.Type) ([]string, bool) {
	elements, ok := o.elements()
	const lengthAt = 12
	if !ok || len(elements) == 0 || o.isBinary && int(bigEndian(o.data[lengthAt:lengthAt+4])) != len(elements) ||
		!o.isBinary && strings.Contains(strings.ToLower(string(o.data)), "null") {
		return nil, false
	}
	values := make([]string, len(elements))
	for i, element := range elements {
		if values[i], ok = element.valueAs(t, false); !ok {
			return nil, false
		}
	}
	return values, true
}

func (c *constants) isNull(node *pg.Node) bool {
	o, ok := c.operand(node)
	return ok && o.data == nil
}

// isFixed reports whether a slot has the same values in every execution.
func (s slot) isFixed() bool {
	return all(s.nodes, isLiteral) && !isMoment(s.as) && (s.as != schema.Text || all(s.nodes, func(n *pg.Node) bool { return n.GetAConst() != nil }))
}

func isMoment(t schema.Type) bool {
	return t == schema.Date || t == schema.Timestamp || t == schema.TimestampTZ || t == schema.Time
}

// use returns what stands for a slot in a plan. A literal that is compared becomes a parameter, so that one plan serves every value.
func (c *constants) use(s slot) plan.Expr {
	t, isScalar := s.as, !s.isList && !s.isArray
	if s.derive != nil {
		t = s.derivedAs
	}
	values, ok := c.read(s)
	if !ok {
		c.isSpecific = c.isSpecific || !all(s.nodes, isLiteral)
		if isScalar && c.isNull(s.nodes[0]) {
			return plan.Null(t)
		}
		return nil
	}
	if isScalar && (!c.hasSlots || s.isFixed() && !s.isCompared) {
		return plan.Const{T: t, Value: values[0]}
	}
	if !c.hasSlots {
		return nil
	}
	id := c.identity(s, values)
	index, known := c.slotOf[id]
	if !known {
		index = len(c.slots)
		c.slotOf[id], c.slots, c.values = index, append(c.slots, s), append(c.values, values)
	}
	return plan.Param{T: t, Index: index, Array: !isScalar}
}

// identity is the same for two slots that always have the same values.
func (c *constants) identity(s slot, values []string) string {
	id := fmt.Sprintf("%d %t %t %t %s ", s.as, s.isCompared, s.isList, s.isArray, s.name)
	if s.isFixed() {
		return id + strings.Join(values, "\x00")
	}
	parts := make([]string, len(s.nodes))
	for i, node := range s.nodes {
		parts[i] = c.spelling(node)
	}
	return id + "\x00\x00" + strings.Join(parts, "\x00")
}

func (c *constants) spelling(node *pg.Node) string {
	switch cast := node.GetTypeCast(); {
	case node.GetParamRef() != nil:
		return fmt.Sprint("$", node.GetParamRef().Number)
	case node.GetAConst() != nil:
		o, _ := literal(node.GetAConst())
		return fmt.Sprintf("%d%q", o.oid, o.data)
	case cast != nil && isOperand(node) && typeOID(cast.TypeName) != 0:
		return fmt.Sprint(c.spelling(cast.Arg), "::", typeOID(cast.TypeName))
	}
	return c.text(node)
}

// inspect returns the value of a scalar on which the form of a plan depends. It fails unless that is a constant, and not NULL.
func (c *constants) inspect(s *scalar, t schema.Type) (string, bool) {
	if s == nil || s.constant == nil || s.oid != 0 && !s.is(t) {
		return "", false
	}
	wanted := slot{nodes: []*pg.Node{s.constant}, as: t}
	c.isSpecific = c.isSpecific || !wanted.isFixed()
	values, ok := c.read(wanted)
	if !ok {
		return "", false
	}
	return values[0], true
}

// zone returns the session's time zone as a function's argument, or nil.
func (c *constants) zone() plan.Expr {
	c.readsZone = true
	return zoneNamed(c.TimeZone)
}

var utcNames = []string{"utc", "etc/utc", "gmt", "etc/gmt", "z"}

// zoneNamed takes only the names that mean the same to SET TimeZone, to AT TIME ZONE and to other databases. CET does not.
func zoneNamed(name string) plan.Expr {
	switch {
	case slices.Contains(utcNames, strings.ToLower(name)):
		return utc
	case strings.Contains(name, "/") && location(name) != nil:
		return plan.Text(name)
	}
	return nil
}

var utc = plan.Text("UTC")

// inZone is AT TIME ZONE.
func inZone(e, zone plan.Expr) plan.Expr {
	switch {
	case e == nil:
		return nil
	case zone == utc:
		return apply(plan.UTC, e)
	case e.Type() == schema.Timestamp:
		return apply(plan.Instant, e, zone)
	}
	return apply(plan.Local, e, zone)
}
