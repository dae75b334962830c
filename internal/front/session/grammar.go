package session

import (
	"regexp"
	"strings"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
)

// laterSyntax finds what PostgreSQL 17 and 18 have added to queries.
var laterSyntax = regexp.MustCompile(`(?i)\bjson_(value|query|exists|table|serialize)\s*\(|\bat\s+local\b`)

// blameGrammar rewords the engine's refusal of a text that the gateway could not parse, and so left to the engine.
// An engine with a later grammar accepts the text, and then finds a virtual table in it.
func (s *session) blameGrammar(r *refusal) *refusal {
	text := s.activity.text()
	isUnreachable := r.Code == sqlerr.FeatureNotSupported && strings.Contains(r.Where, "unreachable(")
	if !isUnreachable && (r.Code != sqlerr.SyntaxError || !laterSyntax.MatchString(text)) {
		return r
	}
	_, err := sql.Parse(text)
	if err == nil {
		return r
	}
	r.Hint = "Write it in the syntax of PostgreSQL 16, such as jsonb_path_query_first or AT TIME ZONE."
	if !isUnreachable {
		r.Message += ": the gateway reads the grammar of PostgreSQL 16"
		return r
	}
	r.Code, r.Position, r.Detail, r.Where = sqlerr.SyntaxError, int32(sqlerr.From(err).Position), "", "" //nolint:gosec // A text is under 2 MB.
	r.Message = "syntax error: a statement over virtual relations must be in the grammar of PostgreSQL 16"
	return r
}
