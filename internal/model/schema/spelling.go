package schema

// Spelling says how a SQL source casts a column to text. The zero value stands for the canonical form.
type Spelling struct {
	// Read, Lookup and StoredAs are those of a Column that holds the text.
	Read, Lookup, StoredAs string
	// IsPadded is set for char(n), whose padding the cast drops and the source's comparisons ignore.
	IsPadded bool
}

// Cast returns the SQL that writes $1 as a cast to text does under ISO dates and UTC,
// whatever the settings are. It is empty for a type whose cast gives the canonical form.
func (t Type) Cast() string {
	switch t {
	case Numeric, Float:
		return "$1::text"
	case Timestamp:
		return "replace(to_json($1) #>> '{}', 'T', ' ')"
	case TimestampTZ:
		return "replace(to_json($1 AT TIME ZONE 'UTC') #>> '{}', 'T', ' ') || '+00'"
	case Bytes:
		return `chr(92) || 'x' || encode($1, 'hex')`
	default:
		return ""
	}
}
