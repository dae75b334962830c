package results

import (
	"io"

	"github.com/risgw/risgw/internal/model/rdf"
)

// The formats that hold named graphs. No answer to a query has any, so they are not among Formats.
const (
	NQuads Format = "nquads"
	TriG   Format = "trig"
)

// QuadWriter writes an RDF dataset as a stream.
type QuadWriter struct {
	w      io.Writer
	out    []byte
	turtle *turtleEncoder // nil for the formats with a line for each quad
	graph  rdf.Term       // whose block is open
}

// NewQuadWriter returns a writer of NQuads, TriG, NTriples or Turtle. The last two must be given no named graph.
func NewQuadWriter(w io.Writer, f Format, prefixes rdf.Prefixes) *QuadWriter {
	q := &QuadWriter{w: w}
	if f == Turtle || f == TriG {
		q.turtle = &turtleEncoder{prefixes: prefixes}
		q.out = q.turtle.begin(nil, nil)
	}
	return q
}

// Write adds a quad.
func (q *QuadWriter) Write(quad rdf.Quad) (err error) {
	terms := []rdf.Term{quad.S, quad.P, quad.O, quad.G}
	if quad.G.IsZero() {
		terms = terms[:3]
	}
	if q.turtle == nil {
		q.out, err = nTriplesEncoder{}.row(q.out, terms)
	} else {
		q.enter(quad.G)
		q.out, err = q.turtle.row(q.out, terms)
	}
	if err == nil && len(q.out) >= ChunkSize {
		_, err = q.w.Write(q.out)
		q.out = q.out[:0]
	}
	return err
}

// enter ends the block of the last graph, unless it is the same, and starts that of the next.
func (q *QuadWriter) enter(graph rdf.Term) {
	if graph == q.graph {
		return
	}
	q.out, q.turtle.subject = q.turtle.end(q.out), rdf.Term{}
	if !q.graph.IsZero() {
		q.out = append(q.out, "}\n"...)
	}
	if q.graph = graph; !graph.IsZero() {
		q.out = append(q.out, "\n"+turtleTerm(graph, q.turtle.prefixes)+" {"...)
	}
}

// Close ends the text and passes on what is left of it.
func (q *QuadWriter) Close() error {
	if q.turtle != nil {
		q.enter(rdf.Term{})
		q.out = q.turtle.end(q.out)
	}
	_, err := q.w.Write(q.out)
	return err
}
