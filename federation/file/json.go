package file

import (
	"encoding/json"
	"errors"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// A jsonValue is wanted as JSON, even if it is a string.
type jsonValue struct{ any }

// readJSON reads objects that follow each other, or arrays of them.
func (s *snapshot) readJSON(text string) error {
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.UseNumber()
	line, counted := 1, 0
	// upcoming returns the text from the next value on, and moves line there.
	upcoming := func() string {
		rest := strings.TrimLeft(text[decoder.InputOffset():], ", \t\r\n")
		at := max(counted, len(text)-len(rest))
		line, counted = line+strings.Count(text[counted:at], "\n"), at
		return rest
	}
	for inArray := false; ; {
		var document any
		var err error
		switch rest := upcoming(); {
		case rest == "" && !inArray:
			return nil
		case !inArray && rest[0] == '[', inArray && !decoder.More():
			_, err = decoder.Token()
			inArray = !inArray
		default:
			if err = decoder.Decode(&document); err == nil {
				err = s.addDocument(document, line)
			}
		}
		if _, placed := errors.AsType[*textfile.Error](err); placed {
			return err
		} else if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return textfile.Errorf(line, "the JSON is cut short")
		} else if err != nil {
			return textfile.Errorf(line, "the value that starts here is not valid JSON: %v", err)
		}
	}
}

func (s *snapshot) addDocument(document any, line int) error {
	if _, ok := document.(map[string]any); !ok {
		return textfile.Errorf(line, "a row must be a JSON object")
	}
	s.addRows([]element{{value: document}}, line)
	return nil
}

// An element is the document, or the current element of an unwound array.
type element struct {
	prefix   string // the array's path and a dot
	value    any
	position int
}

// addRows unwinds the arrays that are left. A missing one, a null or an empty one gives no row.
func (s *snapshot) addRows(entered []element, line int) {
	if level := len(entered) - 1; level < len(s.unwind) {
		found := find(entered, s.unwind[level])
		values, isArray := found.([]any)
		if !isArray && found != nil {
			values = []any{found}
		}
		for i, value := range values {
			s.addRows(append(entered, element{s.unwind[level] + ".", value, i}), line)
		}
		return
	}
	s.lines = append(s.lines, line)
	for _, c := range s.columns {
		raw := find(entered, c.Path)
		if raw != nil && c.Type == schema.JSON {
			raw = jsonValue{raw}
		}
		c.raw = append(c.raw, raw)
	}
}

// find returns the value at a path, starting from the innermost element that lies on it.
func find(entered []element, path string) any {
	for _, e := range slices.Backward(entered) {
		if rest, ok := strings.CutPrefix(path+".", e.prefix); ok && rest == "$index." && e.prefix != "" {
			return json.Number(strconv.Itoa(e.position))
		} else if ok {
			return follow(e.value, strings.TrimSuffix(rest, "."))
		}
	}
	return nil
}

// follow returns an array that the path asks for a field, which then fits no column.
func follow(value any, path string) any {
	for path != "" {
		step, rest, _ := strings.Cut(path, ".")
		switch v := value.(type) {
		case map[string]any:
			if whole, ok := v[path]; ok { // a key may have dots
				return whole
			}
			value = v[step]
		case []any:
			position, err := strconv.Atoi(step)
			if err != nil {
				return v
			}
			if value = nil; position >= 0 && position < len(v) {
				value = v[position]
			}
		default:
			return nil
		}
		path = rest
	}
	return value
}
