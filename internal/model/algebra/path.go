package algebra

import "github.com/risgw/risgw/internal/model/rdf"

// PathOp is an operator of property paths.
type PathOp uint8

// The operators of section 18.2.2.3.
const (
	PathLink        PathOp = iota // IRIs[0]
	PathInverse                   // ^Args[0]
	PathSequence                  // Args[0]/Args[1]/…
	PathAlternative               // Args[0]|Args[1]|…
	PathZeroOrMore                // Args[0]*
	PathOneOrMore                 // Args[0]+
	PathZeroOrOne                 // Args[0]?
	PathNegated                   // !(IRIs…), forward only; inverse members are a PathInverse of another
)

// PathExpr is a property path.
type PathExpr struct {
	Op       PathOp
	IRIs     []rdf.Term
	Args     []PathExpr
	Position int
}
