package sqlite

import (
	"database/sql/driver"
	"errors"
	"math/big"
	"strconv"
	"strings"
	"sync"

	library "modernc.org/sqlite"

	"github.com/risgw/risgw/internal/model/schema"
)

// registerFunctions adds what the dialect's SQL calls.
var registerFunctions = sync.OnceFunc(func() {
	library.MustRegisterDeterministicScalarFunction("risgw_read", 3, read)
	library.MustRegisterDeterministicScalarFunction("risgw_float", 1, func(_ *library.FunctionContext, args []driver.Value) (driver.Value, error) {
		text, _ := args[0].(string)
		return strconv.ParseFloat(text, 64)
	})
	library.MustRegisterFunction("risgw_sum", &library.FunctionImpl{
		NArgs: 1, Deterministic: true,
		MakeAggregate: func(library.FunctionContext) (library.AggregateFunction, error) { return &exactSum{}, nil },
	})
})

// read is risgw_read(type, value, bytes): the value in the form that the dialect computes with, or NULL if it does not fit.
// The driver ends a text at its first NUL, so it is told how many bytes there are.
func read(_ *library.FunctionContext, args []driver.Value) (driver.Value, error) {
	code, _ := args[0].(int64)
	t := schema.Type(code)
	if text, isString := args[1].(string); isString && args[2] != int64(len(text)) {
		return nil, nil
	}
	text, fits := convert(t, args[1])
	if !fits {
		return nil, nil
	}
	switch t {
	case schema.Int:
		return strconv.ParseInt(text, 10, 64)
	case schema.Float:
		return strconv.ParseFloat(text, 64)
	case schema.Bool:
		return args[1], nil
	case schema.TimestampTZ:
		return strings.TrimSuffix(text, "+00"), nil
	default:
		return text, nil
	}
}

// exactSum is risgw_sum, which adds integers and the texts of decimals. SQLite's own sum overflows, or rounds.
type exactSum struct {
	total big.Rat
	scale int
	isSet bool
}

func (s *exactSum) Step(_ *library.FunctionContext, args []driver.Value) error {
	var term big.Rat
	switch value := args[0].(type) {
	case int64:
		term.SetInt64(value)
	case string:
		_, fraction, _ := strings.Cut(value, ".")
		s.scale = max(s.scale, len(fraction))
		term.SetString(value)
	default:
		return nil
	}
	s.total.Add(&s.total, &term)
	s.isSet = true
	return nil
}

func (s *exactSum) WindowValue(*library.FunctionContext) (driver.Value, error) {
	if !s.isSet {
		return nil, nil
	}
	return s.total.FloatString(s.scale), nil
}

func (*exactSum) WindowInverse(*library.FunctionContext, []driver.Value) error {
	return errors.New("risgw_sum is no window function")
}

func (*exactSum) Final(*library.FunctionContext) {}
