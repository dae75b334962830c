package sql

import (
	"encoding/binary"
	"regexp"
	"strings"
)

// elements returns the elements of an array of one dimension. It leaves
// other arrays, and rare ways of writing them, to PostgreSQL.
func (o operand) elements() ([]operand, bool) {
	oid := elementOID(o.oid)
	switch {
	case o.oid != 0 && oid == 0:
		return nil, false
	case o.isBinary:
		return binaryElements(o.data, oid)
	}
	return textElements(string(o.data), oid)
}

func binaryElements(data []byte, oid uint32) (elements []operand, ok bool) {
	const header = 20 // dimensions, flags, element type, length, lower bound
	if len(data) < header || binary.BigEndian.Uint32(data) != 1 {
		return nil, false
	}
	for data = data[header:]; len(data) >= 4; {
		size := int(int32(binary.BigEndian.Uint32(data)))
		if data = data[4:]; size > len(data) {
			return nil, false
		}
		if size >= 0 {
			elements, data = append(elements, operand{data[:size], oid, true}), data[size:]
		}
	}
	return elements, len(data) == 0
}

var (
	textElement = regexp.MustCompile(`(?s)^ *(?:"((?:[^"\\]|\\.)*)"|([^"\\{},\x00- ](?:[^"\\{},]*[^"\\{},\x00- ])?)) *(?:,|\}$)`)
	backslashed = regexp.MustCompile(`(?s)\\(.)`)
)

func textElements(text string, oid uint32) (elements []operand, ok bool) {
	if text, ok = strings.CutPrefix(text, "{"); !ok {
		return nil, false
	}
	for text != "" {
		match := textElement.FindStringSubmatch(text)
		if match == nil {
			return nil, false
		}
		quoted, bare := match[1], match[2]
		if !strings.EqualFold(bare, "null") {
			elements = append(elements, operand{data: []byte(bare + backslashed.ReplaceAllString(quoted, "$1")), oid: oid})
		}
		text = text[len(match[0]):]
	}
	return elements, true
}
