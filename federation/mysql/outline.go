package mysql

import (
	"regexp"
	"slices"
	"strings"
)

// An outline is a query that gives at most one row for each row of one table.
type outline struct {
	database, table string // the database is empty for the URL's
	// items holds the stored column of each item of the select list, "*", or "" for an expression.
	items    []string
	filtered bool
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

// outlineOf recognises SELECT items FROM table [alias] [WHERE condition], in a query that the server has accepted.
func outlineOf(query string) (outline, bool) {
	all := tokens(query)
	if len(all) == 0 || !isOneOf(all[0], "SELECT") || slices.ContainsFunc(all[1:], func(t string) bool { return isOneOf(t, reshaping...) }) {
		return outline{}, false
	}
	clauses := split(all[1:], "FROM")
	if len(clauses) != 2 {
		return outline{}, false
	}
	from := split(clauses[1], "WHERE")
	path := namePath(from[0])
	if len(path) == 0 || len(path) > 2 {
		return outline{}, false
	}
	o := outline{table: path[len(path)-1], filtered: len(from) > 1}
	if len(path) == 2 {
		o.database = path[0]
	}
	for _, item := range split(clauses[0], ",") {
		column := ""
		if path := namePath(item); path != nil {
			column = path[len(path)-1]
		} else if slices.Contains(item, "(") {
			column = call
		}
		o.items = append(o.items, column)
	}
	return o, true
}

// call stands for an item that may be an aggregate, which makes a row of NULLs out of no rows.
const call = "()"

// namePath returns the parts of a dotted name that is followed by nothing but an alias, or nil.
func namePath(tokens []string) []string {
	var path []string
	for {
		if len(tokens) == 0 {
			return nil
		}
		name, ok := identifier(tokens[0])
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
	if _, isAlias := identifier(tokens[0]); len(tokens) == 1 && isAlias && !isOneOf(path[0], "NOT", "BINARY") {
		return path
	}
	return nil
}

func identifier(token string) (string, bool) {
	if len(token) > 2 && token[0] == '`' {
		return strings.ReplaceAll(token[1:len(token)-1], "``", "`"), true
	}
	return token, word.MatchString(token) && !isOneOf(token, valueWords...)
}

func quote(name string) string { return "`" + strings.ReplaceAll(name, "`", "``") + "`" }
