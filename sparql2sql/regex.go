package sparql2sql

import (
	"errors"
	"slices"
	"strings"

	"github.com/risgw/risgw/internal/model/algebra"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/xpathregex"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A search is the pattern and the flags of a REGEX or a REPLACE.
type search struct{ pattern, flags plan.Expr }

func (e *evaluator) searchOf(pattern algebra.Expr, flags []algebra.Expr) search {
	s := search{plainText(e.value(pattern)), plan.Text("")}
	if len(flags) > 0 {
		s.flags = plainText(e.value(flags[0]))
	}
	return s
}

// mostPatterns bounds the patterns of a VALUES block that are each translated before the query runs.
const mostPatterns = 100

// eachPattern returns what f gives for the pattern of each row, where f returns nil for an error.
// It reports false unless the flags and all the patterns are known before the query runs.
func (e *evaluator) eachPattern(s search, t schema.Type, f func(pattern, flags string) plan.Expr) (plan.Expr, bool) {
	flags, isConst := constantText(s.flags)
	patterns, areKnown := e.textsOf(s.pattern)
	if !isConst || !areKnown || len(patterns) > mostPatterns {
		return nil, false
	}
	result := plan.Null(t)
	for _, pattern := range patterns {
		if applied := f(pattern, flags); applied != nil {
			result = plan.If(plan.Equal(s.pattern, plan.Text(pattern)), applied, result)
		}
	}
	return result, true
}

// textsOf returns all the values of a constant, or of a column of rows that the plan holds itself.
func (e *evaluator) textsOf(expr plan.Expr) (texts []string, areKnown bool) {
	if text, isConst := constantText(expr); isConst {
		return []string{text}, true
	}
	col, _ := expr.(*plan.Col)
	plan.Walk(e.node, func(n plan.Node) {
		scan, ok := n.(*plan.Scan)
		if !ok || scan.Table.Source != "" || len(scan.Table.Data) == 0 || !slices.Contains(scan.Cols, col) {
			return
		}
		areKnown = true
		for _, row := range scan.Table.Data {
			if text := row[slices.Index(scan.Cols, col)]; text != nil {
				texts = append(texts, *text)
			}
		}
	}, nil)
	return distinct(texts), areKnown
}

// translated reports whether a pattern can be used. An invalid one is SPARQL's error, and any other fault is the query's.
func (e *evaluator) translated(call *algebra.Call, err error) bool {
	if err != nil && !errors.Is(err, xpathregex.ErrInvalid) {
		e.fail(sqlerr.New(sqlerr.FeatureNotSupported, "%s cannot run this pattern: %v", call.Func, err).At(call.Position).
			WithHint("PostgreSQL would read it differently. Write it in another way."))
	} else if err != nil {
		e.notice(sqlerr.New(sqlerr.SuccessfulCompletion, "%s is an error for every solution, as its arguments are not valid in XPath: %v", call.Func, err).At(call.Position).
			WithHint("XPath has no lookaround and no \\b, and its flags are s, m, i, x and q."))
	}
	return err == nil
}

// inSQL applies one of xpathregex's translations in SQL to a text and the flags.
func (s search) inSQL(parts []string, text plan.Expr) plan.Expr {
	if plan.IsNull(text) || plan.IsNull(s.flags) {
		return plan.Null(schema.Text)
	}
	return &plan.Call{T: schema.Text, Flags: plan.Strict | plan.MayRaise, Parts: parts, Args: []plan.Expr{text, s.flags}}
}

// collated gives a text the collation under which a pattern that is translated in SQL ignores case.
func (s search) collated(text plan.Expr) plan.Expr {
	if flags, isConst := constantText(s.flags); isConst && !strings.Contains(flags, "i") {
		return plan.SQL(schema.Text, `$1 COLLATE "C"`, text)
	}
	return plan.Unicode(text)
}

func (e *evaluator) regex(call *algebra.Call) value {
	text, s := anyText(e.value(call.Args[0])), e.searchOf(call.Args[1], call.Args[2:])
	found, isTranslated := e.eachPattern(s, schema.Bool, func(pattern, flags string) plan.Expr {
		translated, err := xpathregex.Translate(pattern, flags)
		if !e.translated(call, err) {
			return nil
		}
		return matches(text, translated)
	})
	if !isTranslated {
		found = plan.SQL(schema.Bool, "$1 ~ $2", s.collated(text), s.inSQL(xpathregex.PatternSQL(false), s.pattern))
	}
	return boolean(found)
}

const replaceAll = `regexp_replace($1 COLLATE "C", $2, $3, 'g') COLLATE "default"`

func (e *evaluator) replace(call *algebra.Call) value {
	v, written, s := e.value(call.Args[0]), plainText(e.value(call.Args[2])), e.searchOf(call.Args[1], call.Args[3:])
	replacement := s.inSQL(xpathregex.ReplacementSQL(), written)
	return edit(v, func(text plan.Expr) plan.Expr {
		replaced, isTranslated := e.eachPattern(s, schema.Text, func(pattern, flags string) plan.Expr {
			translated, own, err := translateReplace(pattern, flags, written, replacement)
			if !e.translated(call, err) {
				return nil
			}
			return plan.SQL(schema.Text, replaceAll, text, plan.Text(translated), own)
		})
		if isTranslated {
			return replaced
		}
		// A pattern that matches the empty string is an error.
		return plan.Flagged(plan.Strict, schema.Text, `(SELECT regexp_replace(subject, pattern, replacement, 'g') COLLATE "default" `+
			`FROM (SELECT $1 AS subject, $2 AS pattern, $3 AS replacement OFFSET 0) AS given WHERE '' !~ pattern)`,
			s.collated(text), s.inSQL(xpathregex.PatternSQL(true), s.pattern), replacement)
	})
}

// translateReplace returns the pattern for regexp_replace, and the replacement: inSQL, unless it is written as a constant.
func translateReplace(pattern, flags string, written, inSQL plan.Expr) (string, plan.Expr, error) {
	if text, isConst := constantText(written); isConst {
		pattern, text, err := xpathregex.TranslateReplace(pattern, text, flags)
		return pattern, plan.Text(text), err
	}
	pattern, err := xpathregex.TranslateSearch(pattern, flags)
	return pattern, inSQL, err
}
