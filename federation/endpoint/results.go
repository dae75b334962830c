package endpoint

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"

	"github.com/risgw/risgw/internal/model/rdf"
)

// longestSolution bounds the memory that one reply can take.
const longestSolution = 64 << 20

var errEnough = errors.New("no more solutions are wanted")

// decodeSolutions streams SPARQL results in JSON. A document that is not whole ends in an error.
func decodeSolutions(r io.Reader) iter.Seq2[map[string]rdf.Term, error] {
	return func(yield func(map[string]rdf.Term, error) bool) {
		limited := &io.LimitedReader{R: r, N: longestSolution}
		d := json.NewDecoder(limited)
		err := within(d, "results", func() error {
			return within(d, "bindings", func() error {
				if err := expect(d, '['); err != nil {
					return err
				}
				for ; d.More(); limited.N = longestSolution {
					solution, err := decodeSolution(d)
					if err != nil {
						return err
					}
					if !yield(solution, nil) {
						return errEnough
					}
				}
				return expect(d, ']')
			})
		})
		if err == nil {
			// Some servers report a late failure after a well-formed document.
			if _, err = d.Token(); errors.Is(err, io.EOF) {
				return
			}
			err = cmp.Or(err, errors.New("text follows the results"))
		}
		if !errors.Is(err, errEnough) {
			yield(nil, err)
		}
	}
}

func expect(d *json.Decoder, delimiter json.Delim) error {
	token, err := d.Token()
	if err == nil && token != delimiter {
		return fmt.Errorf("%q is missing", delimiter)
	}
	return err
}

// within reads an object, and calls read for the value of one key.
func within(d *json.Decoder, key string, read func() error) error {
	err, found := expect(d, '{'), false
	for err == nil && d.More() {
		var token json.Token
		if token, err = d.Token(); err == nil && token == key {
			found, err = true, read()
		} else if err == nil {
			err = d.Decode(new(json.RawMessage))
		}
	}
	if err == nil && !found {
		return fmt.Errorf("%q is missing", key)
	} else if err != nil {
		return err
	}
	return expect(d, '}')
}

func decodeSolution(d *json.Decoder) (map[string]rdf.Term, error) {
	var bindings map[string]struct {
		Type, Datatype string
		Value          *string
		Lang           string `json:"xml:lang"`
		Direction      string `json:"its:dir"`
	}
	if err := d.Decode(&bindings); err != nil {
		if _, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
			return nil, errTerm
		}
		return nil, err
	}
	solution := make(map[string]rdf.Term, len(bindings))
	for name, b := range bindings {
		switch {
		case b.Value == nil || b.Direction != "":
			return nil, errTerm
		case b.Type == "uri":
			solution[name] = rdf.IRI(*b.Value)
		case b.Type == "bnode":
			solution[name] = rdf.Blank(*b.Value)
		case b.Type != "literal" && b.Type != "typed-literal":
			return nil, errTerm
		case b.Lang != "":
			solution[name] = rdf.LangLiteral(*b.Value, b.Lang)
		default:
			solution[name] = rdf.Literal(*b.Value, cmp.Or(b.Datatype, rdf.XSDString))
		}
	}
	return solution, nil
}

var errTerm = errors.New("a binding is no term of RDF 1.1")
