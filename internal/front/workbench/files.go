package workbench

import (
	"errors"
	"net/http"
	"path/filepath"

	"github.com/risgw/risgw/internal/config"
)

// fault is a mistake in a file of the configuration.
type fault struct {
	File string `json:"file"` // empty if it is in none
	Line int    `json:"line"`
	Text string `json:"text"`
	Hint string `json:"hint,omitempty"`
	// Conflict is set if the file is not at fault, but was changed by someone else.
	Conflict bool `json:"conflict,omitempty"`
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
	if name, ok := errors.AsType[Conflict](err); ok {
		return []fault{{File: string(name), Text: name.Error(), Conflict: true}}
	}
	if f, ok := errors.AsType[*config.Fault](err); ok {
		return []fault{{File: filepath.Base(f.At.File), Line: f.At.Line, Text: f.Cause, Hint: f.Hint}}
	}
	return []fault{{Text: err.Error()}}
}
