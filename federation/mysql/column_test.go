package mysql

import (
	"testing"

	"github.com/risgw/risgw/internal/model/schema"
)

func TestJSONWithAnEscapedNULDoesNotFit(t *testing.T) {
	for text, fits := range map[string]bool{`{"a": "x\u0000"}`: false, `"\\\u0000"`: false, `"\\u0000"`: true, `"\u0001"`: true} {
		if got := (column{typ: schema.JSON}).convert([]byte(text)); (got != nil) != fits {
			t.Errorf("%s gave %q", text, got)
		}
	}
}
