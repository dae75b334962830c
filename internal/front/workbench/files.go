package workbench

import (
	"errors"
	"net/http"
	"path/filepath"

	"github.com/risgw/risgw/internal/config"
)

// fault is a mistake in an edited file.
type fault struct {
	File string `json:"file"` // empty if it is in none
	Line int    `json:"line"`
	Text string `json:"text"`
	Hint string `json:"hint,omitempty"`
}

func (wb *workbench) files(*http.Request) (any, error) { return wb.Demo.Files(), nil }

// save returns the faults that kept the files from being used.
func (wb *workbench) save(r *http.Request) (any, error) {
	var files []File
	if err := decode(r, &files); err != nil {
		return nil, err
	}
	return list(faultsOf(wb.Demo.Save(r.Context(), files))), nil
}

func faultsOf(err error) []fault {
	if err == nil {
		return nil
	}
	if joined, ok := err.(interface{ Unwrap() []error }); ok {
		var faults []fault
		for _, each := range joined.Unwrap() {
			faults = append(faults, faultsOf(each)...)
		}
		return faults
	}
	if f, ok := errors.AsType[*config.Fault](err); ok {
		return []fault{{File: filepath.Base(f.At.File), Line: f.At.Line, Text: f.Cause, Hint: f.Hint}}
	}
	return []fault{{Text: err.Error()}}
}
