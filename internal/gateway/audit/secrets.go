package audit

import (
	"regexp"
	"strconv"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/syntax/pgsql"
)

const redacted = "[redacted]"

// No statement needs a secret, but a client may still send one. Only values are ever
// taken out, so that a client cannot keep the rest of its statement from the log.
var (
	// embedded are a password in a connection string or a URL, and a JSON Web Token.
	embedded = regexp.MustCompile(`(?i)(password=)[^\s'"&;(){}<>*$][^\s'"&;(){}<>*]*|(://[^\s:/@']*:)[^\s/@'"{}<>]+(@)|\beyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*`)
	// unclosed is the end of a command on a role whose password lacks its closing quote.
	unclosed = regexp.MustCompile(`(?is)^(\s*(?:alter|create)\s+(?:role|user)\s.*?\bpassword\s*e?').*`)
)

func withoutSecrets(statement string, parameters []*string) (string, []*string) {
	cleaned := make([]*string, len(parameters))
	for i, value := range parameters {
		if value != nil {
			cleaned[i] = new(withoutEmbedded(*value))
		}
	}
	if saysPassword(statement) {
		statement = withoutPasswords(statement, cleaned)
	}
	return withoutEmbedded(statement), cleaned
}

func saysPassword(text string) bool { return strings.Contains(strings.ToLower(text), "password") }

func withoutEmbedded(text string) string {
	if !saysPassword(text) && !strings.Contains(text, "@") && !strings.Contains(text, "eyJ") {
		return text
	}
	return embedded.ReplaceAllString(text, "${1}${2}"+redacted+"${3}")
}

// withoutPasswords blanks each string or parameter that follows the word PASSWORD, or is compared with a column of that name.
func withoutPasswords(statement string, parameters []*string) string {
	script, err := pgsql.Scan(statement)
	if err != nil {
		return unclosed.ReplaceAllString(statement, "${1}"+redacted)
	}
	var out strings.Builder
	done := 0
	for i := range script.Tokens {
		if !strings.EqualFold(strings.Trim(script.Slice(i, i+1), `"`), "password") {
			continue
		}
		at := i + 1
		if script.Tokens.Kind(at) == pg.Token_ASCII_61 {
			at++
		}
		switch script.Tokens.Kind(at) {
		case pg.Token_SCONST, pg.Token_USCONST:
			out.WriteString(statement[done:script.Tokens[at].Start] + "'" + redacted + "'")
			done = script.Tokens[at].End
		case pg.Token_PARAM:
			if n, _ := strconv.Atoi(script.Slice(at, at+1)[1:]); n >= 1 && n <= len(parameters) {
				parameters[n-1] = new(redacted)
			}
		default:
		}
	}
	return out.String() + statement[done:]
}
