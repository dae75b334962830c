package file

import (
	"encoding/xml"
	"errors"
	"io"
	"strings"

	"github.com/risgw/risgw/internal/syntax/textfile"
)

// An xmlReader reads the elements of a part. No row or string in it may be longer than longestRecord.
type xmlReader struct {
	from    io.LimitedReader
	decoder *xml.Decoder
	depth   int
	closed  bool // whether the root has ended
}

// token returns nil at the end of the part, by which time its checksum has been verified.
func (x *xmlReader) token() (xml.Token, error) {
	token, err := x.decoder.RawToken()
	switch token.(type) {
	case xml.StartElement:
		x.depth++
	case xml.EndElement:
		x.depth--
		x.closed = x.depth == 0
	}
	switch {
	case err != nil && x.from.N == 0:
		return nil, textfile.Errorf(0, "a row or a text of the workbook is longer than the limit of %d MiB", longestRecord>>20)
	case errors.Is(err, io.EOF) && x.closed:
		return nil, nil
	}
	return token, damaged(err)
}

// next moves to the next element of a name, and reports whether there is one.
func (x *xmlReader) next(name string) (xml.StartElement, bool, error) {
	for {
		x.from.N = longestRecord
		token, err := x.token()
		if token == nil || err != nil {
			return xml.StartElement{}, false, err
		}
		if start, ok := token.(xml.StartElement); ok && start.Name.Local == name {
			return start, true, nil
		}
	}
}

// children calls visit for each child of the element that has just started, and ends with that element.
func (x *xmlReader) children(visit func(xml.StartElement) error) error {
	for depth := x.depth; x.depth >= depth; {
		token, err := x.token()
		if start, ok := token.(xml.StartElement); ok && x.depth == depth+1 {
			err = visit(start)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// text returns the text of the element that has just started.
func (x *xmlReader) text() (string, error) {
	var text strings.Builder
	for depth := x.depth; x.depth >= depth; {
		token, err := x.token()
		if err != nil {
			return "", err
		}
		if data, ok := token.(xml.CharData); ok {
			text.Write(data)
		}
	}
	return text.String(), nil
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
