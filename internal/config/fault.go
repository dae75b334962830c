package config

import "fmt"

// Position is a line of a file. Line is 0 where the fault concerns the whole file.
type Position struct {
	File string
	Line int
}

func (p Position) String() string {
	if p.Line == 0 {
		return p.File
	}
	return fmt.Sprintf("%s:%d", p.File, p.Line)
}

// Fault is a mistake in a user's file. Several are reported together with errors.Join.
type Fault struct {
	At    Position
	Cause string
	Hint  string
}

// Faultf returns a fault at p.
func (p Position) Faultf(format string, args ...any) *Fault {
	return &Fault{At: p, Cause: fmt.Sprintf(format, args...)}
}

// WithHint returns a copy of f that suggests a remedy.
func (f *Fault) WithHint(format string, args ...any) *Fault {
	return &Fault{At: f.At, Cause: f.Cause, Hint: fmt.Sprintf(format, args...)}
}

func (f *Fault) Error() string {
	if f.Hint == "" {
		return fmt.Sprintf("%s: %s", f.At, f.Cause)
	}
	return fmt.Sprintf("%s: %s\n  hint: %s", f.At, f.Cause, f.Hint)
}
