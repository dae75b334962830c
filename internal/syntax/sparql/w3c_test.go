package sparql_test

import (
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/syntax/sparql"
	"github.com/risgw/risgw/internal/test/w3ctest"
)

func TestW3CSyntax(t *testing.T) {
	cases := w3ctest.Cases(t, "PositiveSyntaxTest", "PositiveSyntaxTest11", "NegativeSyntaxTest", "NegativeSyntaxTest11", "QueryEvaluationTest")
	if len(cases) < 820 {
		t.Errorf("found only %d cases", len(cases))
	}
	for _, c := range cases {
		file := c.Get("action")
		if c.Type == "QueryEvaluationTest" {
			file = file.Get("query")
		}
		text := w3ctest.Text(t, file.Term)
		q, err := sparql.Parse(text, sparql.Options{Base: file.Value})
		if (err != nil) != strings.HasPrefix(c.Type, "Negative") {
			t.Errorf("%s, a %s, gave the error %v:\n%s", c.Name, c.Type, err, text)
		} else if err != nil {
			_ = checkError(t, text, err)
		} else if _, err := sparql.Parse(sparql.Print(q), sparql.Options{}); err != nil {
			t.Errorf("%s is printed as %s: %v", c.Name, sparql.Print(q), err)
		}
	}
}
