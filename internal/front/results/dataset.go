package results

import (
	"io"

	"github.com/risgw/risgw/internal/model/rdf"
)

// HoldsNamedGraphs reports whether a format can say which graph a triple is in.
func (f Format) HoldsNamedGraphs() bool { return f == NQuads || f == TriG || f == JSONLD }

// QuadWriter writes an RDF dataset as a stream.
type QuadWriter struct {
	w       io.Writer
	out     []byte
	encoder encoder
}

// NewQuadWriter returns a writer of one of GraphFormats. It must be given no named graph that the format cannot hold.
func NewQuadWriter(w io.Writer, f Format, prefixes rdf.Prefixes) *QuadWriter {
	e := f.encoder(prefixes)
	return &QuadWriter{w: w, out: e.begin(nil, nil), encoder: e}
}

// Write adds a quad.
func (q *QuadWriter) Write(quad rdf.Quad) (err error) {
	terms := []rdf.Term{quad.S, quad.P, quad.O, quad.G}
	if quad.G.IsZero() {
		terms = terms[:3]
	}
	q.out, err = q.encoder.row(q.out, terms)
	if err == nil && len(q.out) >= ChunkSize {
		_, err = q.w.Write(q.out)
		q.out = q.out[:0]
	}
	return err
}

// Close ends the text and passes on what is left of it.
func (q *QuadWriter) Close() error {
	_, err := q.w.Write(q.encoder.end(q.out))
	return err
}

// graphOf returns the fourth term of a row, or the zero term for a triple.
func graphOf(terms []rdf.Term) rdf.Term {
	if len(terms) < 4 {
		return rdf.Term{}
	}
	return terms[3]
}

// triGEncoder writes Turtle, with a block around the quads that arrive one after another in the same named graph.
type triGEncoder struct {
	turtleEncoder
	graph rdf.Term // whose block is open
}

func (e *triGEncoder) row(out []byte, terms []rdf.Term) ([]byte, error) {
	if graph := graphOf(terms); graph != e.graph {
		out = e.end(out)
		e.subject, e.graph = rdf.Term{}, graph
		if !graph.IsZero() {
			out = append(out, "\n"+turtleTerm(graph, e.prefixes)+" {"...)
		}
	}
	return e.turtleEncoder.row(out, terms)
}

func (e *triGEncoder) end(out []byte) []byte {
	out = e.turtleEncoder.end(out)
	if e.graph.IsZero() {
		return out
	}
	return append(out, "}\n"...)
}
