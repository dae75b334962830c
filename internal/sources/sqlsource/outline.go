package sqlsource

import (
	"regexp"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
)

// Outline is a query that gives at most one row for each row of one table.
type Outline struct {
	Database, Table string // the database is empty for the source's own
	// items holds the stored column of each item of the select list, "*", or "" for an expression.
	items    []string
	filtered bool
}

// BodyOf returns the body that is all of a table.
func BodyOf(table *schema.Table) *schema.Body {
	body := &schema.Body{Tables: []*schema.Table{table}}
	for i, c := range table.Columns {
		body.Columns = append(body.Columns, schema.Output{Name: c.Name, Ref: schema.Ref{Column: i}})
	}
	return body
}

// Body returns the body of the outlined query, given its own table and the stored one that it reads.
// That is the stored table if the query only picks columns. Otherwise the query's own inherits what holds for any of its rows.
func (o Outline) Body(own, stored *schema.Table) *schema.Body {
	body, origins := BodyOf(own), o.Origins(stored)
	switch {
	case len(origins) != len(own.Columns):
	case !o.filtered && !slices.Contains(origins, -1):
		body.Tables[0] = stored
		for i, origin := range origins {
			body.Columns[i].Column = origin
		}
	default:
		inherit(own, stored, origins)
	}
	return body
}

// Origins returns the stored column behind each column of the query, or -1.
func (o Outline) Origins(stored *schema.Table) []int {
	var origins []int
	for _, item := range o.items {
		if item != "*" {
			origins = append(origins, ColumnNamed(stored, item))
			continue
		}
		for i := range stored.Columns {
			origins = append(origins, i)
		}
	}
	return origins
}

// ColumnNamed returns the place of a column, whatever the case of its name, or -1.
func ColumnNamed(t *schema.Table, name string) int {
	return slices.IndexFunc(t.Columns, func(c schema.Column) bool { return strings.EqualFold(c.Name, name) })
}

func inherit(query, stored *schema.Table, origins []int) {
	query.Rows, query.Keys = stored.Rows, nil
	for i, origin := range origins {
		query.Columns[i].NotNull = origin >= 0 && stored.Columns[origin].NotNull
	}
	for _, key := range stored.Keys {
		own := make([]int, len(key))
		for i, column := range key {
			own[i] = slices.Index(origins, column)
		}
		if !slices.Contains(own, -1) {
			query.Keys = append(query.Keys, own)
		}
	}
}

// token matches space or a comment, or else captures a token.
var token = regexp.MustCompile("(?s)^(?:\\s+|--\\s[^\n]*|#[^\n]*|/\\*.*?\\*/|(`(?:[^`]|``)*`|'(?:[^']|'')*'|\"(?:[^\"]|\"\")*\"|[\\w$\\x{80}-\\x{FFFF}]+|.))")

var (
	word = regexp.MustCompile(`^[A-Za-z_\x{80}-\x{FFFF}][\w$\x{80}-\x{FFFF}]*$`)
	// reshaping holds the words after which a row may no longer be a row of the table.
	reshaping = strings.Fields(`SELECT DISTINCT DISTINCTROW JOIN STRAIGHT_JOIN UNION INTERSECT EXCEPT MINUS GROUP HAVING WINDOW
		ORDER LIMIT OFFSET FETCH INTO PROCEDURE FOR LOCK ROWNUM`)
	// valueWords look like columns and are not.
	valueWords = strings.Fields(`NULL TRUE FALSE CURRENT_DATE CURRENT_TIME CURRENT_TIMESTAMP CURRENT_USER CURRENT_ROLE
		LOCALTIME LOCALTIMESTAMP UTC_DATE UTC_TIME UTC_TIMESTAMP`)
)

// tokens gives up on what sql_mode or the server's version could make it misread.
func tokens(text string) []string {
	if strings.Contains(text, `\`) || strings.Contains(text, "/*!") || strings.Contains(text, "/*M!") {
		return nil
	}
	var all []string
	for text != "" {
		match := token.FindStringSubmatch(text)
		if text = text[len(match[0]):]; match[1] != "" {
			all = append(all, match[1])
		}
	}
	return all
}

func isOneOf(token string, words ...string) bool {
	return slices.Contains(words, strings.ToUpper(token))
}

// split cuts tokens at a word or a sign that stands outside all brackets.
func split(tokens []string, at string) [][]string {
	parts, depth := [][]string{nil}, 0
	for _, t := range tokens {
		switch {
		case t == "(":
			depth++
		case t == ")":
			depth--
		case depth == 0 && isOneOf(t, at):
			parts = append(parts, nil)
			continue
		}
		parts[len(parts)-1] = append(parts[len(parts)-1], t)
	}
	return parts
}

// OutlineOf recognises SELECT items FROM table [alias] [WHERE condition], in a query that the server has accepted.
// Quotes holds the characters that the dialect puts around a name.
func OutlineOf(query, quotes string) (Outline, bool) {
	all := tokens(query)
	if len(all) == 0 || !isOneOf(all[0], "SELECT") || slices.ContainsFunc(all[1:], func(t string) bool { return isOneOf(t, reshaping...) }) {
		return Outline{}, false
	}
	clauses := split(all[1:], "FROM")
	if len(clauses) != 2 {
		return Outline{}, false
	}
	from := split(clauses[1], "WHERE")
	path := namePath(from[0], quotes)
	if len(path) == 0 || len(path) > 2 {
		return Outline{}, false
	}
	o := Outline{Table: path[len(path)-1], filtered: len(from) > 1}
	if len(path) == 2 {
		o.Database = path[0]
	}
	for _, item := range split(clauses[0], ",") {
		column := ""
		if path := namePath(item, quotes); path != nil {
			column = path[len(path)-1]
		} else if slices.Contains(item, "(") {
			return Outline{}, false // It may be an aggregate, which makes a row of NULLs out of no rows.
		}
		o.items = append(o.items, column)
	}
	return o, true
}

// namePath returns the parts of a dotted name that is followed by nothing but an alias, or nil.
func namePath(tokens []string, quotes string) []string {
	var path []string
	for {
		if len(tokens) == 0 {
			return nil
		}
		name, ok := identifier(tokens[0], quotes)
		if !ok && tokens[0] != "*" {
			return nil
		}
		if path, tokens = append(path, name), tokens[1:]; len(tokens) == 0 {
			return path
		}
		if tokens[0] != "." {
			break
		}
		tokens = tokens[1:]
	}
	if len(tokens) == 2 && isOneOf(tokens[0], "AS") {
		return path
	}
	if _, isAlias := identifier(tokens[0], quotes); len(tokens) == 1 && isAlias && !isOneOf(path[0], "NOT", "BINARY") {
		return path
	}
	return nil
}

func identifier(token, quotes string) (string, bool) {
	if len(token) > 2 && strings.Contains(quotes, token[:1]) {
		return strings.ReplaceAll(token[1:len(token)-1], token[:1]+token[:1], token[:1]), true
	}
	return token, word.MatchString(token) && !isOneOf(token, valueWords...)
}
