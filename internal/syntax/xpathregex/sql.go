package xpathregex

import (
	"strings"
	"sync"

	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// A pattern that is known only while a query runs is translated by PostgreSQL itself, token by token.
// That covers less than Translate does. What it cannot read as XPath does raises an error, which shows no value.

// XPath's grammar, but for the balance of its parentheses, as PostgreSQL's regular expressions.
const (
	singleEscape = `\\[-nrt\\|.?*+(){}\[\]^$]`
	multiEscape  = `\\[sSdDwWiIcC]`
	classChar    = `(?:[^\\\[\]]|` + singleEscape + `)`
	class        = `\[(?:` + classChar + `|` + multiEscape + `)+\]`
	count        = `\{[0-9]+(?:,[0-9]*)?\}`
	piece        = `(?:[^\\?*+{}(|\[\]]|` + singleEscape + `|` + multiEscape + `|` + class + `)(?:(?:[?*+]|` + count + `)\??)?`

	// beyondSQL finds a category, a back-reference, a subtraction or a count over 255, once other escapes are gone.
	beyondSQL = `\\[pP1-9]|\[[^\]]*-\[|\{[0-9,]*(?:25[6-9]|2[6-9][0-9]|[3-9][0-9][0-9]|[0-9]{4})`
	// ambiguous finds, once escapes and classes are gone, what could make the longest match another than the first:
	// a choice, a repeated group or a reluctant quantifier. It also finds a tenth group.
	ambiguous = `\||\)[?*+{]|[?*+}]\?|(?:\([^(]*){10}`
)

// A template is SQL in which «text» stands for a string constant.
func expand(template string) string {
	var sql strings.Builder
	for i, part := range strings.Split(strings.ReplaceAll(template, "»", "«"), "«") {
		if i%2 == 1 {
			sql.WriteString(quote.Literal(part))
		} else {
			sql.WriteString(strings.NewReplacer("\n", " ", "\t", "").Replace(part))
		}
	}
	return sql.String()
}

// refusal raises an error with a message. It depends on the row, so that planning does not raise it.
func refusal(message string) string {
	return `(«` + message + `» || left(pattern, 0))::integer::text`
}

// members returns a CASE that gives what stands between brackets for an escape of many characters, and else NULL.
func members(escape string) string {
	sql := "CASE " + escape
	for _, letter := range "sSdDwWiIcC" {
		set, _ := (&parser{rest: []rune{letter}}).classEscape()
		p := newPrinter(nil)
		for _, r := range set {
			p.printChar(r.lo)
			if r.hi > r.lo {
				p.WriteString("-")
				p.printChar(r.hi)
			}
		}
		sql += ` WHEN «\` + string(letter) + `» THEN «` + strings.NewReplacer("«", `\u00AB`, "»", `\u00BB`).Replace(p.String()) + `»`
	}
	return sql + " END"
}

// classSQL translates the token t, which is a class or an escape of many characters. It is NULL for a range that runs backwards.
func classSQL() string {
	codePoint := func(char string) string {
		return `ascii(CASE WHEN length(` + char + `) = 2 THEN translate(right(` + char + `, 1), 'nrt', E'\n\r\t') ELSE ` + char + ` END)`
	}
	escaped := func(char string) string {
		return `CASE WHEN ` + char + ` IN ('-', '^') THEN «\» ELSE '' END || ` + char
	}
	return `(SELECT CASE WHEN bool_and(m[2] IS NULL OR ` + codePoint("m[1]") + ` <= ` + codePoint("m[2]") + `) THEN
		CASE WHEN starts_with(t, '[^') THEN '[^' ELSE '[' END || string_agg(
			COALESCE(` + members("m[3]") + `, ` + escaped("m[1]") + ` || COALESCE('-' || ` + escaped("m[2]") + `, '')), '') || ']' END
		FROM regexp_matches(regexp_replace(t, «^\[\^?|\]$», '', 'g'), «(` + classChar + `)(?:-(` + classChar + `))?|(` + multiEscape + `)», 'g') AS m)`
}

// tokensSQL translates a pattern that fits the grammar. It is NULL if a token is invalid or the parentheses do not match.
func tokensSQL() string {
	return `(SELECT CASE WHEN bool_and(depth >= 0 AND written IS NOT NULL) IS NOT FALSE AND COALESCE(sum(step), 0) = 0
			THEN COALESCE(string_agg(written, '' ORDER BY n), '') END
		FROM (SELECT n, step, sum(step) OVER (ORDER BY n) AS depth, CASE
			WHEN t = '.' AND strpos(flags, 's') = 0 THEN «[^\n\r]»
			WHEN t IN ('^', «$») THEN '(?:' || t || ')'
			WHEN t ~ «^(?:\[|` + multiEscape + `)» THEN ` + classSQL() + `
			WHEN t !~ «^\{[0-9]+,[0-9]» THEN t
			WHEN substring(t, «[0-9]+»)::numeric <= substring(t, «,([0-9]+)»)::numeric THEN t END AS written
		FROM (SELECT m[1] AS t, n, CASE m[1] WHEN '(' THEN 1 WHEN ')' THEN -1 ELSE 0 END AS step
			FROM regexp_matches(pattern, «` + class + `|\\.|` + count + `|.», 'g') WITH ORDINALITY AS found (m, n)) AS tokens) AS translated)`
}

func patternSQL(forReplace bool) string {
	refusals := `WHEN regexp_replace(pattern, «\\[^pP1-9]», 'x', 'g') ~ «` + beyondSQL + `» THEN ` +
		refusal("a pattern that is not constant cannot have a category, a back-reference, a subtraction or a count over 255") + `
		WHEN pattern !~ «^(?:` + piece + `|\((?:\?:)?|\|)*$» THEN NULL`
	if forReplace {
		refusals += ` WHEN regexp_replace(pattern, «` + class + `|\\.», 'x', 'g') ~ «` + ambiguous + `» THEN ` +
			refusal("a pattern of REPLACE that is not constant cannot have |, a repeated group, a reluctant quantifier or ten groups")
	}
	return expand(`CASE WHEN flags !~ «^[smixq]*$» THEN NULL
		WHEN strpos(flags, 'q') > 0 THEN CASE WHEN strpos(flags, 'i') > 0 THEN '(?iq)' ELSE '(?q)' END || pattern
		` + refusals + `
		ELSE '(?' || CASE WHEN strpos(flags, 'm') > 0 THEN 'w' ELSE 's' END || CASE WHEN strpos(flags, 'i') > 0 THEN 'i' ELSE '' END || ')' || ` +
		tokensSQL() + ` END`)
}

var patternSQLs = sync.OnceValue(func() map[bool]string { return map[bool]string{false: patternSQL(false), true: patternSQL(true)} })

// PatternSQL returns the SQL around a pattern and its flags that translates them, or is NULL if they are invalid.
// With forReplace the result suits regexp_replace, unless it matches the empty string. The flag i follows the text's collation.
func PatternSQL(forReplace bool) []string {
	return []string{
		"(SELECT " + patternSQLs()[forReplace] + expand(` FROM (SELECT flags, CASE WHEN flags ~ «^[^q]*x[^q]*$»
			THEN regexp_replace(pattern, «(\\[^ \t\r\n]|`+class+`)|[ \t\r\n]», «\1», 'g') ELSE pattern END AS pattern FROM (SELECT `),
		" AS pattern, ", " AS flags) AS given OFFSET 0) AS compact)",
	}
}

// ReplacementSQL returns the SQL around a replacement and the flags that translates it for regexp_replace, or is NULL if it is invalid.
func ReplacementSQL() []string {
	return []string{
		expand(`(SELECT CASE WHEN strpos(flags, 'q') > 0 THEN replace(replacement, «\», «\\»)
			WHEN replacement ~ «^(?:[^\\$]|\\[\\$]|\$[0-9])*$» THEN (SELECT COALESCE(string_agg(
				CASE WHEN m[1] = '0' THEN «\&» ELSE COALESCE(«\» || m[1], m[2], m[3]) END, '' ORDER BY n), '')
				FROM regexp_matches(replacement, «\$0*([0-9])|\\(\$)|(\\\\|[^\\$]+)», 'g') WITH ORDINALITY AS found (m, n)) END FROM (SELECT `),
		" AS replacement, ", " AS flags OFFSET 0) AS given)",
	}
}

// TranslateSearch is TranslateReplace for a replacement that is not known, and so may use any group.
func TranslateSearch(pattern, flags string) (string, error) {
	if re, err := parse(pattern, flags); err == nil && re.groups > 9 {
		return "", unsupported("a replacement that is not constant can use at most 9 groups")
	}
	translated, _, err := TranslateReplace(pattern, "$1$2$3$4$5$6$7$8$9", flags)
	return translated, err
}
