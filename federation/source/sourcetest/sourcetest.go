// Package sourcetest drives a source.Scanner in tests.
package sourcetest

import (
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/model/schema"
)

// Describe returns the bodies of a YAML list of mappings, whose source is "s" at an address.
func Describe(t testing.TB, s source.Source, address, mappings string) []*schema.Body {
	t.Helper()
	cfg, err := config.Parse("prefixes: {'': 'http://example.org/'}\nsources: {s: '"+address+"'}\nmappings:\n"+mappings, "risgw.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var own []*config.Mapping
	for i := range cfg.Mappings {
		own = append(own, &cfg.Mappings[i])
	}
	bodies, faults, err := s.Describe(t.Context(), own)
	for _, fault := range append(faults, err) {
		if fault != nil {
			t.Fatal(fault)
		}
	}
	return bodies
}

// All returns a scan of all of a body's columns. A condition's Column counts in the body.
func All(body *schema.Body, conditions ...source.Condition) source.Scan {
	scan := source.Scan{Table: body.Tables[0]}
	for _, column := range body.Columns {
		scan.Columns = append(scan.Columns, column.Column)
	}
	for _, c := range conditions {
		c.Column = body.Columns[c.Column].Column
		scan.Conditions = append(scan.Conditions, c)
	}
	return scan
}

// Where returns a condition.
func Where(column int, op source.Op, values ...string) source.Condition {
	return source.Condition{Column: column, Op: op, Values: values}
}

// Result is the outcome of a scan.
type Result struct {
	Rows     string // sorted, each on a line, with | between values and ∅ for NULL
	Warnings string
	Err      error
}

// Read runs a scan to its end.
func Read(t testing.TB, s source.Scanner, scan source.Scan) Result {
	t.Helper()
	rows, err := s.Scan(t.Context(), scan)
	if err != nil {
		return Result{Err: err}
	}
	defer rows.Close()
	var lines, warnings []string
	for rows.Next() {
		var values []string
		for _, value := range rows.Values() {
			if value == nil {
				value = []byte("∅")
			}
			values = append(values, string(value))
		}
		lines = append(lines, strings.Join(values, "|"))
	}
	slices.Sort(lines)
	for _, w := range rows.Warnings() {
		warnings = append(warnings, w.Message)
	}
	return Result{strings.Join(lines, "\n"), strings.Join(warnings, "\n"), rows.Err()}
}

// Expect fails the test unless a scan gives the rows.
func Expect(t testing.TB, s source.Scanner, scan source.Scan, rows ...string) Result {
	t.Helper()
	got := Read(t, s, scan)
	if want := strings.Join(rows, "\n"); got.Err != nil || got.Rows != want {
		t.Errorf("%s\ngot:\n%s\nerror: %v\nwant:\n%s", s.Explain(scan), got.Rows, got.Err, want)
	}
	return got
}
