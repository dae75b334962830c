// Package schema describes what a source offers: typed tables, their keys,
// and mapping bodies over them. Sources fill it in and the planner reads it.
package schema

// Type is the type of a column inside a plan.
//
// Wherever a value is held as text it is in PostgreSQL's text format, with ISO dates.
type Type uint8

// Every source type is read as one of these.
const (
	Text Type = iota
	Int
	Numeric
	Float
	Bool
	Date
	Timestamp
	TimestampTZ
	Time
	UUID
	Bytes
	JSON
)

var types = [...]struct {
	name       string
	oid, array uint32
}{
	Text:        {"text", 25, 1009},
	Int:         {"bigint", 20, 1016},
	Numeric:     {"numeric", 1700, 1231},
	Float:       {"double precision", 701, 1022},
	Bool:        {"boolean", 16, 1000},
	Date:        {"date", 1082, 1182},
	Timestamp:   {"timestamp", 1114, 1115},
	TimestampTZ: {"timestamptz", 1184, 1185},
	Time:        {"time", 1083, 1183},
	UUID:        {"uuid", 2950, 2951},
	Bytes:       {"bytea", 17, 1001},
	JSON:        {"jsonb", 3802, 3807},
}

// arrayMark is set in the type of an array.
const arrayMark Type = 1 << 7

// Array returns the type of an array of t. Only a column of a virtual table can have it: no
// source gives one, and within a plan it is the type of an output, never of a key or a fragment.
func (t Type) Array() Type { return t | arrayMark }

// IsArray reports whether t is the type of an array.
func (t Type) IsArray() bool { return t&arrayMark != 0 }

// Element returns the type of an array's elements, and any other type as it is.
func (t Type) Element() Type { return t &^ arrayMark }

// String returns the type's name in SQL.
func (t Type) String() string {
	if t.IsArray() {
		return t.Element().String() + "[]"
	}
	return types[t].name
}

// OID returns PostgreSQL's identifier of the type.
func (t Type) OID() uint32 {
	if t.IsArray() {
		return t.Element().ArrayOID()
	}
	return types[t].oid
}

// ArrayOID returns PostgreSQL's identifier of an array of the type.
func (t Type) ArrayOID() uint32 { return types[t].array }
