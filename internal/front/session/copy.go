package session

import (
	"context"
	"slices"

	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// What surrounds the rows of a binary COPY.
const (
	binaryHeader  = "PGCOPY\n\xff\r\n\x00" + "\x00\x00\x00\x00" + "\x00\x00\x00\x00"
	binaryTrailer = "\xff\xff"
)

// copyOut runs COPY TO from the query within it, since COPY takes no parameters.
func (s *session) copyOut(ctx context.Context, p *plan) (tag string, err error) {
	w, header, err := s.newCopyWriter(ctx, p)
	if err != nil {
		return "", err
	}
	// The COPY starts with the first row, so that a query that fails at once is a plain error.
	var n int64
	send := func(data []byte) {
		if n == 0 {
			s.client.CopyOutResponse(w.format, len(w.columns))
			if w.format == wire.Binary {
				data = append([]byte(binaryHeader), data...)
			} else if header != nil {
				s.client.CopyData(header)
			}
		}
		if data != nil {
			s.client.CopyData(data)
		}
	}
	err = s.eachRow(ctx, p.inner, []int16{w.format}, func(row [][]byte) error {
		data, err := w.row(row)
		if err != nil {
			return err
		}
		send(data)
		n++
		return s.checkClient()
	})
	if err != nil {
		return "", err
	}
	if w.format == wire.Binary {
		send([]byte(binaryTrailer))
	} else {
		send(nil)
	}
	s.client.CopyDone()
	return counted("COPY", n), nil
}

// eachRow runs a statement without parameters by either route, and hands take its rows in UTF-8.
func (s *session) eachRow(ctx context.Context, p *plan, formats []int16, take func([][]byte) error) error {
	if len(p.paramOIDs) > 0 {
		return errNoParameter(len(p.paramOIDs))
	}
	bound, err := s.compile(ctx, p, sql.Params{})
	if err != nil {
		return err
	}
	if bound.IsShippable {
		_, err = s.pull(ctx, s.stream(p, bound, sql.Params{}), formats, sql.All, take)
		return err
	}
	spliced, args, err := s.stage(ctx, p, bound, arguments{results: formats})
	if err != nil {
		return err
	}
	s.settings.touch(p.statement)
	return s.runSpliced(ctx, func(r reply) error {
		if r.kind != dataRow {
			return nil
		}
		row, err := convertRow(rowValues(nil, r.body), p.columns, formats, s.settings.charset.decodeBytes)
		if err != nil {
			return err
		}
		return take(row)
	}, spliced, args)
}

// copyWriter writes rows as COPY does.
type copyWriter struct {
	sql.CopyOptions
	format  int16
	charset charset
	columns []wire.Column
	line    []byte
}

// newCopyWriter has the engine copy no rows with the statement's options, which checks them and gives the header line.
func (s *session) newCopyWriter(ctx context.Context, p *plan) (w *copyWriter, header []byte, err error) {
	w = &copyWriter{CopyOptions: p.statement.Copy, charset: s.settings.charset, columns: p.inner.columns}
	if w.Format == "binary" {
		w.format = wire.Binary
	}
	names := make([]schema.Column, len(w.columns))
	for i, c := range w.columns {
		names[i].Name = c.Name
	}
	err = s.runSpliced(ctx, func(r reply) error {
		if r.kind == copyData {
			header = r.body
		}
		return nil
	}, p.statement.WithInner(stub(names)+" LIMIT 0"), arguments{})
	if err != nil {
		return nil, nil, err
	}
	if w.Encoding != "" && w.format == wire.Text {
		const canonical = "SELECT pg_catalog.pg_encoding_to_char(pg_catalog.pg_char_to_encoding($1))"
		row, err := s.askRow(ctx, canonical, arguments{Params: sql.Params{Values: [][]byte{[]byte(w.Encoding)}}})
		if err != nil {
			return nil, nil, err
		}
		w.charset = charsetNamed(string(row[0]))
	}
	return w, header, nil
}

// row returns the data of a row, which is valid until the next call.
func (w *copyWriter) row(values [][]byte) (data []byte, err error) {
	w.line = w.line[:0]
	if w.format == wire.Binary {
		if !w.charset.isUTF8 {
			values, err = convertRow(values, w.columns, allBinary, w.charset.encode)
		}
		w.line = wire.AppendRow(w.line, values)
		return w.line, err
	}
	for i, value := range values {
		if i > 0 {
			w.line = append(w.line, w.Delimiter...)
		}
		switch {
		case value == nil:
			w.line = append(w.line, w.Null...)
		case w.Format == "csv":
			w.appendCSV(value, w.ForceQuoteAll || slices.Contains(w.ForceQuote, w.columns[i].Name))
		default:
			w.appendText(value)
		}
	}
	w.line = append(w.line, '\n')
	return w.charset.encode(w.line)
}

func (w *copyWriter) appendText(value []byte) {
	for _, c := range value {
		switch {
		case '\b' <= c && c <= '\r':
			w.line = append(w.line, '\\', "btnvfr"[c-'\b'])
		case c == '\\' || c == w.Delimiter[0]:
			w.line = append(w.line, '\\', c)
		default:
			w.line = append(w.line, c)
		}
	}
}

func (w *copyWriter) appendCSV(value []byte, isForced bool) {
	quote, escape := w.Quote[0], w.Escape[0]
	isAmbiguous := string(value) == w.Null || len(w.columns) == 1 && string(value) == `\.`
	isSpecial := func(c byte) bool { return c == w.Delimiter[0] || c == quote || c == '\n' || c == '\r' }
	if !isForced && !isAmbiguous && !slices.ContainsFunc(value, isSpecial) {
		w.line = append(w.line, value...)
		return
	}
	w.line = append(w.line, quote)
	for _, c := range value {
		if c == quote || c == escape {
			w.line = append(w.line, escape)
		}
		w.line = append(w.line, c)
	}
	w.line = append(w.line, quote)
}
