package sparql

import (
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

type tokenKind uint8

const (
	tokenEnd      tokenKind = iota
	tokenSymbol             // punctuation or an operator
	tokenWord               // a keyword, in upper case but for "a"
	tokenVar                // without ? or $
	tokenIRI                // without < and >, not resolved
	tokenPrefixed           // text is the local name, without escapes
	tokenBlank              // without _:
	tokenString             // without quotes and escapes
	tokenLang               // without @
	tokenNumber             // with its sign, if it has one
)

type token struct {
	kind       tokenKind
	text       string
	prefix     string // of a tokenPrefixed
	datatype   string // of a tokenNumber
	start, end int    // in source.chars
	position   int
}

// lexer reads the terminals of section 19.8, always taking the longest.
type lexer struct {
	source
	next int
	// noPrefixBefore ends the last run of name characters that no colon followed,
	// so that true-true-true-… is scanned once.
	noPrefixBefore int
}

func (l *lexer) scan() (token, *sqlerr.Error) {
	l.skipSpace()
	start := l.next
	t, err := l.terminal()
	t.start, t.end, t.position = start, l.next, l.position(start)
	return t, err
}

func (l *lexer) skipSpace() {
	for {
		switch r := l.char(l.next); {
		case r == ' ' || r == '\t' || r == '\n' || r == '\r' || r == '\uFEFF' && l.next == 0:
			l.next++
		case r == '#':
			l.next = l.span(l.next, func(r rune) bool { return r != '\n' && r != '\r' })
		default:
			return
		}
	}
}

// span returns the end of the run of accepted characters that starts at i.
func (l *lexer) span(i int, accepts func(rune) bool) int {
	for i < len(l.chars) && accepts(l.chars[i]) {
		i++
	}
	return i
}

// take makes a token of the characters from..to and goes on after them.
func (l *lexer) take(kind tokenKind, from, to int) token {
	l.next = to
	return token{kind: kind, text: string(l.chars[from:to])}
}

func (l *lexer) terminal() (token, *sqlerr.Error) {
	i := l.next
	r, after := l.char(i), l.char(i+1)
	switch {
	case r == end:
		return token{}, nil
	case (r == '?' || r == '$') && isNameStart(after):
		return l.take(tokenVar, i+1, l.span(i+1, isVarChar)), nil
	case r == '"' || r == '\'':
		return l.quoted()
	case r == '_' && after == ':' && isNameStart(l.char(i+2)):
		return l.take(tokenBlank, i+2, l.dottedName(i+2)), nil
	case r == '@' && isLetter(after):
		return l.langTag(), nil
	case r == ':' || isNameBase(r):
		return l.name()
	case l.startsNumber(i) || (r == '+' || r == '-') && l.startsNumber(i+1):
		return l.number(), nil
	case r == '<':
		if j := l.span(i+1, isIRIChar); l.char(j) == '>' {
			t := l.take(tokenIRI, i+1, j)
			l.next++
			return t, nil
		}
	}
	switch {
	case after == '=' && strings.ContainsRune("<>!", r), after == r && strings.ContainsRune("|&^", r):
		return l.take(tokenSymbol, i, i+2), nil
	case strings.ContainsRune("{}()[].,;*/+-?|^!=<>", r):
		return l.take(tokenSymbol, i, i+1), nil
	}
	return token{}, l.stray(i)
}

func (l *lexer) stray(i int) *sqlerr.Error {
	hint := "Outside a string or an IRI it has no meaning in SPARQL."
	switch l.chars[i] {
	case '“', '”', '‘', '’', '„':
		hint = `Write strings between straight quotes: "text".`
	case '\u00A0', '\u2009', '\u200B', '\u202F', '\u3000':
		hint = "Replace it with an ordinary space."
	case '&':
		hint = "Write && for a conjunction."
	}
	return l.fault(i, hint, "unexpected character %#U", l.chars[i])
}

func (l *lexer) fault(i int, hint, format string, args ...any) *sqlerr.Error {
	return sqlerr.New(sqlerr.SyntaxError, format, args...).WithHint("%s", hint).At(l.position(i))
}

// dottedName returns the end of a name that may hold dots but not end with one.
func (l *lexer) dottedName(i int) int {
	j := l.span(i, func(r rune) bool { return isNameChar(r) || r == '.' })
	for j > i && l.chars[j-1] == '.' {
		j--
	}
	return j
}

func (l *lexer) langTag() token {
	j := l.span(l.next+1, isLetter)
	for l.char(j) == '-' && isLetterOrDigit(l.char(j+1)) {
		j = l.span(j+1, isLetterOrDigit)
	}
	return l.take(tokenLang, l.next+1, j)
}

// name reads a prefixed name or a keyword.
func (l *lexer) name() (token, *sqlerr.Error) {
	i := l.next
	if i >= l.noPrefixBefore {
		j := l.dottedName(i)
		if l.char(j) == ':' {
			l.next = j + 1
			return token{kind: tokenPrefixed, prefix: string(l.chars[i:j]), text: l.localName()}, nil
		}
		l.noPrefixBefore = j
	}
	if !isLetter(l.chars[i]) {
		return token{}, l.stray(i)
	}
	t := l.take(tokenWord, i, l.span(i, isWordChar))
	if t.text != "a" {
		t.text = strings.ToUpper(t.text)
	}
	return t, nil
}

// localName reads PN_LOCAL, which may be empty.
func (l *lexer) localName() string {
	var name strings.Builder
	kept := 0 // the length without trailing dots
	for i := l.next; ; i++ {
		r := l.char(i)
		switch {
		case r == '.' && kept > 0:
			name.WriteByte('.')
			continue
		case r == '\\' && strings.ContainsRune("_~.-!$&'()*+,;=/?#@%", l.char(i+1)):
			i++
			r = l.chars[i]
		case r == '%' && isHex(l.char(i+1)) && isHex(l.char(i+2)):
		case r == '/' && kept > 0 && l.continuesName(i+1):
		case r == ':' || isNameStart(r) || kept > 0 && isNameChar(r):
		default:
			return name.String()[:kept]
		}
		name.WriteRune(r)
		kept, l.next = name.Len(), i+1
	}
}

// continuesName reports whether what follows a slash is more of a local name, as in :film/4. Beyond the standard,
// it is wherever it cannot be the next step of a path, so that an IRI can be typed as the heads of mappings write it.
func (l *lexer) continuesName(i int) bool {
	end := l.span(i, func(r rune) bool { return isNameChar(r) || r == '.' || r == '%' })
	segment := strings.TrimRight(string(l.chars[i:end]), ".")
	return segment != "" && segment != "a" && l.char(end) != ':'
}

func (l *lexer) startsNumber(i int) bool {
	return isDigit(l.char(i)) || l.char(i) == '.' && isDigit(l.char(i+1))
}

func (l *lexer) number() token {
	j, datatype := l.next, rdf.XSDInteger
	if l.chars[j] == '+' || l.chars[j] == '-' {
		j++
	}
	j = l.span(j, isDigit)
	if l.char(j) == '.' && (isDigit(l.char(j+1)) || l.exponent(j+1) > j+1) {
		j, datatype = l.span(j+1, isDigit), rdf.XSDDecimal
	}
	if k := l.exponent(j); k > j {
		j, datatype = k, rdf.XSDDouble
	}
	t := l.take(tokenNumber, l.next, j)
	t.datatype = datatype
	return t
}

// exponent returns the end of the exponent at i, or i if there is none.
func (l *lexer) exponent(i int) int {
	if l.char(i) != 'e' && l.char(i) != 'E' {
		return i
	}
	j := i + 1
	if l.char(j) == '+' || l.char(j) == '-' {
		j++
	}
	if !isDigit(l.char(j)) {
		return i
	}
	return l.span(j, isDigit)
}

var stringEscapes = map[rune]rune{'t': '\t', 'b': '\b', 'n': '\n', 'r': '\r', 'f': '\f', '"': '"', '\'': '\'', '\\': '\\'}

// quoted reads a string. Inside it a character written as \u is data, as in Turtle:
// text that a client has escaped that way cannot end the string.
func (l *lexer) quoted() (token, *sqlerr.Error) {
	start := l.next
	isQuote := func(i int) bool { return l.char(i) == l.chars[start] && l.isEscaped(i) == l.isEscaped(start) }
	isTriple := func(i int) bool { return isQuote(i) && isQuote(i+1) && isQuote(i+2) }
	width, closes := 1, isQuote
	if isTriple(start) {
		width, closes = 3, isTriple
	}
	var value strings.Builder
	i := start + width
	for ; !closes(i); i++ {
		r := l.char(i)
		switch {
		case l.isEscaped(i):
		case r == end, width == 1 && (r == '\n' || r == '\r'):
			return token{}, l.fault(start, `Close it, or use """ around a string of several lines.`, "the string is not closed")
		case r == '\\':
			var known bool
			if r, known = stringEscapes[l.char(i+1)]; !known {
				return token{}, l.badEscape(i)
			}
			i++
		}
		value.WriteRune(r)
	}
	l.next = i + width
	return token{kind: tokenString, text: value.String()}, nil
}

func (l *lexer) badEscape(i int) *sqlerr.Error {
	hint := `Write a backslash as \\, in a regular expression too.`
	if r := l.char(i + 1); r == 'u' || r == 'U' {
		hint = `\u takes four hexadecimal digits and \U eight, which name a character and not a surrogate. Write a backslash as \\.`
	}
	return l.fault(i, hint, "invalid escape in a string")
}
