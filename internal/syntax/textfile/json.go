package textfile

import (
	"encoding/json"
	"errors"
	"strings"
)

// maxJSONDepth bounds the nesting of arrays and objects.
const maxJSONDepth = 200

// UnmarshalJSON is json.Unmarshal for a user's text. The error is an *Error with its line.
func UnmarshalJSON(text string, into any) error {
	if at := tooDeepAt(text); at >= 0 {
		return Errorf(LineAt(text, at), "the JSON is nested deeper than the limit of %d", maxJSONDepth)
	}
	err := json.Unmarshal([]byte(text), into)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return Errorf(LineAt(text, int(syntax.Offset)-1), "the JSON is not valid: %v", syntax)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		if mismatch.Field == "" {
			return Errorf(LineAt(text, int(mismatch.Offset)-1), "a JSON %s cannot stand here", mismatch.Value)
		}
		return Errorf(LineAt(text, int(mismatch.Offset)-1), "%q cannot be a JSON %s", mismatch.Field, mismatch.Value)
	}
	if err != nil {
		return Errorf(0, "the JSON is not valid: %v", err)
	}
	return nil
}

// LineAt returns the line of a byte, counted from 1.
func LineAt(text string, offset int) int {
	return 1 + strings.Count(text[:min(max(offset, 0), len(text))], "\n")
}

// tooDeepAt returns the offset of the first bracket past the limit, or -1.
func tooDeepAt(text string) int {
	depth, inString := 0, false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			inString = !inString
		case inString && c == '\\':
			i++
		case inString:
		case c == ']' || c == '}':
			depth--
		case c == '[' || c == '{':
			if depth++; depth > maxJSONDepth {
				return i
			}
		}
	}
	return -1
}
