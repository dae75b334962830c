package file

import (
	"encoding/json"
	"errors"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/risgw/risgw/internal/syntax/textfile"
)

// deepestJSON is encoding/json's limit on nesting.
const deepestJSON = 10_000

func (s *snapshot) readJSON(text *textfile.Stream) error {
	u := newUnwinder(s.table.unwind, s.table.fields, s.row)
	objects := 0
	isBlank, err := eachObject(text, func(object string, line int) error {
		objects++
		return u.rows(object, func() error { return s.addRow(objects, line) })
	})
	if isBlank && s.table.extension() != ".jsonl" {
		return errEmpty
	}
	return err
}

// eachObject yields objects that follow each other, or those in arrays that do.
func eachObject(text *textfile.Stream, yield func(object string, line int) error) (isBlank bool, err error) {
	t := &jsonText{Stream: text, line: 1}
	if !t.skip() {
		return true, nil
	}
	for t.skip() && err == nil {
		if t.Text[0] == '[' {
			err = t.array(yield)
		} else {
			err = t.object(yield)
		}
	}
	return false, err
}

// jsonText cuts a stream into values.
type jsonText struct {
	*textfile.Stream
	line int
}

// skip passes white space, and reports whether anything follows.
func (t *jsonText) skip() bool {
	for {
		if t.take(len(t.Text) - len(strings.TrimLeft(t.Text, " \t\r\n"))); t.Text != "" {
			return true
		}
		if !t.Extend() {
			return false
		}
	}
}

func (t *jsonText) take(length int) string {
	taken := t.Text[:length]
	t.Text, t.line = t.Text[length:], t.line+strings.Count(taken, "\n")
	return taken
}

func (t *jsonText) cutShort() error { return textfile.Errorf(t.line, "the JSON is cut short") }

func (t *jsonText) array(yield func(string, int) error) error {
	t.take(1)
	for isFirst := true; t.skip(); isFirst = false {
		if t.Text[0] == ']' {
			t.take(1)
			return nil
		}
		if !isFirst {
			if t.Text[0] != ',' {
				return textfile.Errorf(t.line, "the value that starts here is not valid JSON: a comma is missing before it")
			}
			if t.take(1); !t.skip() {
				break
			}
		}
		if err := t.object(yield); err != nil {
			return err
		}
	}
	return t.cutShort()
}

func (t *jsonText) object(yield func(string, int) error) error {
	line := t.line
	if t.Text[0] != '{' {
		if err := syntaxFault(t.Text, line); err != nil {
			return err
		}
		return textfile.Errorf(line, "a row must be a JSON object")
	}
	length, depth := measure(t.Text)
	for ; length == 0; length, depth = measure(t.Text) {
		// A bracket that is never closed must not draw the rest of the file in.
		if err := syntaxFault(t.Text[:min(len(t.Text), 1<<20)], line); err != nil {
			return err
		}
		if len(t.Text) >= textfile.MaxSize {
			return textfile.Errorf(line, "the value that starts here is longer than the limit of %d MiB", textfile.MaxSize>>20).
				WithHint("Write the rows as an array of objects, or one to a line.")
		}
		if !t.Extend() {
			return t.cutShort()
		}
	}
	object := t.take(length)
	if depth > deepestJSON || !gjson.Valid(object) {
		if err := syntaxFault(object, line); err != nil {
			return err
		}
		return textfile.Errorf(line, "the value that starts here is not valid JSON")
	}
	return yield(object, line)
}

// measure returns the length of the object at the start of text, or 0 if it does not end, and how deep it is.
func measure(text string) (length, deepest int) {
	depth := 0
	for i := 0; i < len(text); i++ {
		switch text[i] {
		case '"':
			for i++; i < len(text) && text[i] != '"'; i++ {
				if text[i] == '\\' {
					i++
				}
			}
		case '{', '[':
			depth++
			deepest = max(deepest, depth)
		case '}', ']':
			if depth--; depth == 0 {
				return i + 1, deepest
			}
		}
	}
	return 0, deepest
}

// syntaxFault returns what is wrong with the value at the start of text, unless it only ends too soon.
func syntaxFault(text string, line int) error {
	err := json.NewDecoder(strings.NewReader(text)).Decode(new(json.RawMessage))
	if _, ok := errors.AsType[*json.SyntaxError](err); ok {
		return textfile.Errorf(line, "the value that starts here is not valid JSON: %v", err)
	}
	return nil
}
