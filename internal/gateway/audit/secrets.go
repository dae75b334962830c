package audit

import (
	"regexp"
	"strconv"
	"strings"
)

const redacted = "[redacted]"

// No statement needs a secret, but a client may still send one. These are the forms in which SQL has them.
var (
	// passwordClause is that of ALTER ROLE, or an option of a user mapping, up to its value.
	passwordClause = regexp.MustCompile(`(?i)\bpassword"?(?:\s|/\*.*?\*/|--.*\n)*(?:(?:E|U&)?'|\$\w*\$)`)
	// passwordParameter is a parameter that is given to such a clause or compared with such a column.
	passwordParameter = regexp.MustCompile(`(?i)password"?\s*=?\s*\$(\d+)`)
	// embedded are a password in a connection string or a URL, and a JSON Web Token.
	embedded = regexp.MustCompile(`(?i)(password\s*=\s*)(?:'(?:[^']|'')*'|[^\s'&;$][^\s'&;]*)|(://[^\s:/@']*:)[^\s/@']+(@)|\beyJ[\w-]{8,}\.[\w-]{8,}\.[\w-]*`)
)

func withoutSecrets(statement string, parameters []*string) (string, []*string) {
	cleaned := make([]*string, len(parameters))
	for i, value := range parameters {
		if value != nil {
			cleaned[i] = new(redact(*value))
		}
	}
	if !maySayPassword(statement) {
		return redact(statement), cleaned
	}
	for _, match := range passwordParameter.FindAllStringSubmatch(statement, -1) {
		if n, _ := strconv.Atoi(match[1]); n >= 1 && n <= len(cleaned) {
			cleaned[n-1] = new(redacted)
		}
	}
	return redact(withoutClauses(statement)), cleaned
}

func maySayPassword(text string) bool { return strings.Contains(strings.ToLower(text), "password") }

func redact(text string) string {
	if !maySayPassword(text) && !strings.Contains(text, "@") && !strings.Contains(text, "eyJ") {
		return text
	}
	return embedded.ReplaceAllString(text, "${1}${2}"+redacted+"${3}")
}

// withoutClauses blanks the strings that follow the word PASSWORD, where that word is not itself the end of a string.
func withoutClauses(text string) string {
	var out strings.Builder
	for {
		at := passwordClause.FindStringIndex(text)
		if at == nil {
			return out.String() + text
		}
		out.WriteString(text[:at[1]])
		opening, rest := text[at[0]:at[1]], text[at[1]:]
		if at[0] > 0 && text[at[0]-1] == '\'' && len(opening) == len("password'") {
			text = rest
			continue
		}
		out.WriteString(redacted)
		text = rest[endOfString(opening, rest):]
	}
}

// endOfString returns where the closing quote of a string starts, or the end of the text if there is none.
func endOfString(opening, rest string) int {
	if strings.HasSuffix(opening, "$") {
		tag := opening[strings.LastIndex(opening[:len(opening)-1], "$"):]
		inside, _, _ := strings.Cut(rest, tag)
		return len(inside)
	}
	hasEscapes := strings.HasSuffix(strings.ToUpper(opening), "E'")
	for i := 0; i < len(rest); i++ {
		switch {
		case strings.HasPrefix(rest[i:], "''"), hasEscapes && rest[i] == '\\':
			i++
		case rest[i] == '\'':
			return i
		}
	}
	return len(rest)
}
