package session

import (
	"fmt"
	"strings"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"
	"golang.org/x/text/encoding"

	"github.com/risgw/risgw/internal/model/codepage"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/wire"
)

// charset converts between a client_encoding and UTF-8, in which the gateway works.
//
// The engine connection has the client's encoding, so what is relayed is never converted here.
type charset struct {
	name   string
	isUTF8 bool
	table  encoding.Encoding // nil for UTF-8, and for an encoding of which only ASCII is known
}

func charsetNamed(name string) charset {
	// SQL_ASCII asks for no conversion, and the engine's own encoding is UTF-8.
	isUTF8 := name == "UTF8" || name == "UNICODE" || name == "SQL_ASCII"
	return charset{name: name, isUTF8: isUTF8, table: codepage.Named(name)}
}

func isASCII[T string | []byte](text T) bool {
	for i := range len(text) {
		if text[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// decode returns a client's text in UTF-8.
func (c charset) decode(text string) (string, error) {
	switch {
	case c.isUTF8 && utf8.ValidString(text), isASCII(text):
		return text, nil
	case c.table != nil:
		// A decoder does not fail: it writes the replacement character.
		decoded, err := c.table.NewDecoder().String(text)
		if err == nil && !strings.ContainsRune(decoded, utf8.RuneError) {
			return decoded, nil
		}
	case !c.isUTF8:
		return "", c.onlyASCII()
	}
	return "", sqlerr.New(sqlerr.CharacterNotInRepertoire, "invalid byte sequence for encoding %q", c.name).
		WithHint("Set client_encoding to the encoding that the text is in.")
}

func (c charset) decodeBytes(text []byte) ([]byte, error) {
	if c.isUTF8 && utf8.Valid(text) {
		return text, nil
	}
	decoded, err := c.decode(string(text))
	return []byte(decoded), err
}

// encode returns UTF-8 text as the client reads it.
func (c charset) encode(text []byte) ([]byte, error) {
	if c.isUTF8 || isASCII(text) {
		return text, nil
	}
	if c.table == nil {
		return nil, c.onlyASCII()
	}
	encoded, err := c.table.NewEncoder().Bytes(text)
	if err == nil {
		return encoded, nil
	}
	for _, r := range string(text) {
		if _, ok := c.encodeRune(r); !ok {
			return nil, sqlerr.New(sqlerr.UntranslatableCharacter,
				`character with byte sequence %s in encoding "UTF8" has no equivalent in encoding %q`,
				fmt.Sprintf("% #x", string(r)), c.name)
		}
	}
	return nil, err
}

func (c charset) encodeRune(r rune) (string, bool) {
	if r < utf8.RuneSelf {
		return string(r), true
	}
	if c.table == nil {
		return "", false
	}
	encoded, err := c.table.NewEncoder().String(string(r))
	return encoded, err == nil
}

func (c charset) encodeString(text string) (string, error) {
	if c.isUTF8 {
		return text, nil
	}
	encoded, err := c.encode([]byte(text))
	return string(encoded), err
}

// encodeMessage converts an error for the client, with a question mark for what its encoding lacks.
func (c charset) encodeMessage(e *sqlerr.Error) *sqlerr.Error {
	if c.isUTF8 {
		return e
	}
	converted := *e
	for _, field := range []*string{&converted.Message, &converted.Detail, &converted.Hint} {
		var out strings.Builder
		for _, r := range *field {
			encoded, ok := c.encodeRune(r)
			if !ok {
				encoded = "?"
			}
			out.WriteString(encoded)
		}
		*field = out.String()
	}
	return &converted
}

func (c charset) onlyASCII() error {
	return sqlerr.New(sqlerr.FeatureNotSupported, "only ASCII characters are supported in encoding %q", c.name).
		WithHint("Set client_encoding to UTF8.")
}

// layout says where a value has text that depends on the encoding.
type layout int

const (
	noText     layout = iota
	allText           // with, at most, ASCII bytes around it
	nestedText        // between lengths that a conversion would change
)

func layoutOf(oid uint32, format int16) layout {
	if format == wire.Text {
		return allText
	}
	switch oid {
	case pgtype.TextOID, pgtype.VarcharOID, pgtype.BPCharOID, pgtype.NameOID, pgtype.UnknownOID,
		pgtype.JSONOID, pgtype.JSONBOID, pgtype.JSONPathOID, pgtype.XMLOID:
		return allText
	case pgtype.TextArrayOID, pgtype.VarcharArrayOID, pgtype.BPCharArrayOID, pgtype.NameArrayOID,
		pgtype.JSONArrayOID, pgtype.JSONBArrayOID, pgtype.JSONPathArrayOID, pgtype.XMLArrayOID,
		pgtype.RecordOID, pgtype.RecordArrayOID:
		return nestedText
	}
	return noText
}

// convertValue applies convert to each piece of text in a value.
func convertValue(value []byte, oid uint32, format int16, convert func([]byte) ([]byte, error)) ([]byte, error) {
	switch kind := layoutOf(oid, format); {
	case len(value) == 0 || kind == noText:
		return value, nil
	case kind == allText:
		return convert(value)
	}
	return convertNested(value, oid == pgtype.RecordOID, convert)
}

// convertNested converts the members of an array or a record in binary format.
func convertNested(value []byte, record bool, convert func([]byte) ([]byte, error)) ([]byte, error) {
	in := binaryReader{rest: value}
	var oid uint32
	if count := in.uint32(); !record {
		in.uint32() // whether any element is NULL
		oid = in.uint32()
		in.take(8 * int(count)) // the bounds of each dimension
	}
	if layoutOf(oid, wire.Binary) == nestedText && oid != pgtype.RecordOID {
		in.short = true // an array's elements are never arrays
	}
	out := append([]byte{}, value[:len(value)-len(in.rest)]...)
	for len(in.rest) > 0 && !in.short {
		if record {
			oid = in.uint32()
			out = appendUint32(out, oid)
		}
		member, err := convertValue(in.value(), oid, wire.Binary, convert)
		if err != nil {
			return nil, err
		}
		out = appendValue(out, member)
	}
	if in.short {
		return nil, sqlerr.New(sqlerr.ProtocolViolation, "incorrect binary data format")
	}
	return out, nil
}
