package cell

import (
	"errors"
	"fmt"
	"slices"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Field is a column of a table that several mappings may share.
type Field struct {
	Path     string
	Type     schema.Type
	Reader   Reader
	format   string
	mappings []string // those that use it
}

// Fields holds a Field for each column of a table.
type Fields []*Field

// Add gives a table the columns of a mapping that it lacks, and returns the mapping's body over it.
func (fields *Fields) Add(table *schema.Table, mapping string, columns []config.Column) *schema.Body {
	body := &schema.Body{Tables: []*schema.Table{table}}
	for _, c := range columns {
		at := slices.IndexFunc(*fields, func(f *Field) bool { return f.Path == c.Path && f.Type == c.Type && f.format == c.Format })
		if at < 0 {
			at = len(*fields)
			*fields = append(*fields, &Field{Path: c.Path, Type: c.Type, Reader: NewReader(c.Type, c.Format), format: c.Format})
			table.Columns = append(table.Columns, schema.Column{Name: c.Name, Type: c.Type})
		}
		f := (*fields)[at]
		f.mappings = slices.Compact(append(f.mappings, mapping))
		body.Columns = append(body.Columns, schema.Output{Name: c.Name, Ref: schema.Ref{Column: at}})
	}
	return body
}

// Warning returns a warning for the mappings that use the field.
func (f *Field) Warning(format string, args ...any) *sqlerr.Error {
	return source.Warning(f.mappings, format, args...)
}

// Misfit returns the warning for ErrMisfit. It does not show the value, whose row a condition may hide.
func (f *Field) Misfit() *sqlerr.Error {
	return f.Warning("a value at path %q does not fit %s and was read as NULL", f.Path, f.Type)
}

// Cause returns the warning for a misfit that a format would read, or nil if text is no such value.
func (f *Field) Cause(text string) *sqlerr.Error {
	cause, hint := f.Reader.cause(tidy(text))
	if cause == "" {
		return nil
	}
	warning := f.Misfit()
	warning.Message += ": " + cause
	warning.Hint = hint
	return warning
}

// Fault says which column an error of its Reader is about.
func (f *Field) Fault(err error) *sqlerr.Error {
	fault := sqlerr.Error{Code: sqlerr.InvalidTextRepresentation}
	if known, ok := errors.AsType[*sqlerr.Error](err); ok {
		fault = *known
	}
	fault.Message = fmt.Sprintf("column %q of mapping %q: %v", f.Path, f.mappings[0], err)
	return &fault
}
