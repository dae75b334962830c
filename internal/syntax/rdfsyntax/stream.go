package rdfsyntax

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/risgw/risgw/internal/model/rdf"
	"github.com/risgw/risgw/internal/syntax/rdfsyntax/scan"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// StreamFile is ReadFile, but hands each quad with its line to yield, which must copy what it keeps.
// Of Turtle, TriG, N-Triples and N-Quads, little more than one statement is in memory at a time.
func StreamFile(path string, opts Options, yield func(q rdf.Quad, line int)) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	if stat, err := file.Stat(); err != nil || !stat.Mode().IsRegular() || stat.Size() > textfile.MaxSize {
		return yieldFile(path, opts, yield)
	}
	text := textfile.NewStream(file)
	text.Extend()
	format, err := formatOf(path, text.Text)
	if err != nil || text.Ended() {
		return yieldFile(path, opts, yield)
	}
	b := newBuilder(opts)
	switch format {
	case Turtle, TriG:
		p := newTurtleParser(b, cmp.Or(opts.Base, FileURL(path)), format == TriG)
		err = b.stream(text, yield, func(s *scan.Scanner) func() {
			before, base := *p, b.Base
			p.Scanner = s
			p.step()
			return func() { *p, b.Base = before, base }
		})
		if err == nil && p.inGraph {
			err = textfile.Errorf(0, `expected "}", but the text ends`)
		}
	case NTriples, NQuads:
		err = b.stream(text, yield, func(s *scan.Scanner) func() {
			lineParser{Scanner: s, blank: b.labelledBlank, strict: true}.statement(b, format == NQuads)
			return func() {}
		})
	default:
		return yieldFile(path, opts, yield)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func yieldFile(path string, opts Options, yield func(rdf.Quad, int)) error {
	document, err := ReadFile(path, opts)
	if err != nil {
		return err
	}
	for i, q := range document.Quads {
		yield(q, document.Lines[i])
	}
	return nil
}

// margin is how much text must lie ahead of a statement, and behind it. No directive and no last token is then cut.
const margin = 16 << 10

// stream parses statement after statement. One that fails before the whole text is there is undone, and parsed again with more.
func (b *builder) stream(text *textfile.Stream, yield func(rdf.Quad, int), statement func(*scan.Scanner) (undo func())) error {
	for above := 0; ; { // the lines above text.Text
		s := scan.New(text.Text)
		rest := s.Rest()
		isShort := func() bool { return len(s.Rest()) < margin && !text.Ended() }
		for s.More() && !isShort() {
			undo := statement(s)
			if isShort() {
				undo()
				break
			}
			for i, q := range b.Quads {
				yield(q, above+b.Lines[i])
			}
			b.Quads, b.Lines, rest = b.Quads[:0], b.Lines[:0], s.Rest()
		}
		if text.Ended() {
			if fault, ok := errors.AsType[*textfile.Error](s.Err()); ok {
				fault.Line += above
			}
			return s.Err()
		}
		above += strings.Count(text.Text[:len(text.Text)-len(rest)], "\n")
		b.Quads, b.Lines, text.Text = b.Quads[:0], b.Lines[:0], rest
		if !text.Extend() {
			return text.Err()
		}
	}
}
