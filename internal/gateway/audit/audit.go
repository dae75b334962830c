// Package audit writes one line of JSON for each statement.
//
// No line is dropped. One that cannot be written is kept, and Ready fails until it has been,
// so that the gateway can refuse statements rather than run them unrecorded.
package audit

import (
	"bytes"
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"sync"
	"time"
)

// Line is one statement.
type Line struct {
	Time  time.Time `json:"time"` // when it began
	Front string    `json:"front"`
	// User is the one whose rights it ran with. Login is set if the client was let in as another.
	User         string    `json:"user"`
	Login        string    `json:"login,omitempty"`
	Role         string    `json:"role,omitempty"`
	Client       string    `json:"client"`
	Session      uint32    `json:"session,omitempty"`
	Statement    string    `json:"statement"`
	Parameters   []*string `json:"parameters,omitempty"`
	Mappings     []string  `json:"mappings"`
	Rows         int64     `json:"rows"`
	Milliseconds float64   `json:"milliseconds"`
	SQLState     string    `json:"sqlstate"`
}

// mostKept bounds the bytes that wait for the log to recover. Statements that
// ran are always kept; past it, lines of those that were refused for this reason are not.
const mostKept = 16 << 20

// Log is safe for concurrent use. Its zero value writes nothing.
type Log struct {
	mu      sync.Mutex
	file    *os.File
	waiting []byte // lines, or the rest of one, that the file has not taken yet
	room    int64  // bytes that the disk has promised
}

// Target is a file that a Log can be switched to.
type Target struct{ file *os.File }

// Open opens a file for appending, and creates it if need be. The empty path is standard error.
func Open(path string) (Target, error) {
	if path == "" {
		return Target{os.Stderr}, nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return Target{}, e.Err
	}
	return Target{file}, err
}

// Close is for a target that no Log has been given.
func (t Target) Close() {
	if t.file != nil && t.file != os.Stderr {
		_ = t.file.Close()
	}
}

// Switch sends the next lines, and those that are waiting, to another target. The zero Target ends the log.
func (l *Log) Switch(to Target) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.file != nil {
		_ = l.flush()
	}
	Target{l.file}.Close()
	l.file, l.room = to.file, 0
	if l.file != nil {
		_ = l.flush()
	}
}

// IsOn reports whether lines are written.
func (l *Log) IsOn() bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.file != nil
}

// Ready returns an error unless a line for a statement of some size can be expected to fit.
func (l *Log) Ready(size int) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.file == nil {
		return nil
	}
	if err := l.flush(); err != nil {
		return err
	}
	const ahead = 64 << 10 // for the other statements that are running
	if wanted := int64(size) + ahead; l.room < wanted {
		if err := reserve(l.file, 2*wanted); err != nil {
			return err
		}
		l.room = 2 * wanted
	}
	return nil
}

// Write appends a line, without the secrets that it is seen to hold. hasRun is false if the statement was refused because of the log.
func (l *Log) Write(line Line, hasRun bool) error {
	line.Time = line.Time.UTC()
	line.Statement, line.Parameters = withoutSecrets(line.Statement, line.Parameters)
	if line.Mappings == nil {
		line.Mappings = []string{}
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(line); err != nil {
		return err
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.file == nil {
		return nil
	}
	if hasRun || len(l.waiting)+text.Len() <= mostKept {
		l.waiting = append(l.waiting, text.Bytes()...)
	}
	return l.flush()
}

func (l *Log) flush() error {
	if len(l.waiting) == 0 {
		return nil
	}
	n, err := l.file.Write(l.waiting)
	l.waiting, l.room = l.waiting[n:], l.room-int64(n)
	if err == nil {
		l.waiting = nil
	}
	return err
}
