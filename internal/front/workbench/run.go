package workbench

import (
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
)

const (
	// batchBytes is about how much text one line of rows holds.
	batchBytes = 128 << 10
	// patience is how long a page may leave a line unread while its statement holds on to the sources.
	patience = time.Minute
)

// event is one line of the response to /api/run. Columns start a result, and replace any before it.
// The last line has Error or Done.
type event struct {
	Columns []column    `json:"columns,omitzero"`
	Rows    [][]*string `json:"rows,omitempty"`
	Notice  *message    `json:"notice,omitempty"`
	Error   *message    `json:"error,omitempty"`
	Done    *outcome    `json:"done,omitempty"`
}

type column struct {
	Name    string `json:"name"`
	Type    string `json:"type"`
	Comment string `json:"comment,omitempty"`
}

type outcome struct {
	Command      string  `json:"command"`
	Milliseconds float64 `json:"milliseconds"`
}

func milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

// run streams the result of the editor's text.
func (wb *workbench) run(w http.ResponseWriter, r *http.Request) {
	q, err := wb.readQuery(r)
	if err == nil {
		err = refuseCopy(q)
	}
	if err != nil {
		fail(w, err)
		return
	}
	ctx, stop := context.WithCancel(r.Context())
	defer stop()
	w.Header().Set("Content-Type", "application/x-ndjson")
	control, lines := http.NewResponseController(w), json.NewEncoder(w)
	defer func() { _ = control.SetWriteDeadline(time.Time{}) }()
	send := func(e event) {
		_ = control.SetWriteDeadline(time.Now().Add(patience)) // not every writer has one
		if lines.Encode(e) != nil {
			stop()
		}
		_ = control.Flush()
	}

	st := q.statement("")
	onNotice := func(notice error) { send(event{Notice: st.message(notice)}) }
	err = wb.inSession(r.WithContext(ctx), onNotice, func(ctx context.Context, conn *pgconn.PgConn) error {
		start, command := time.Now(), ""
		results := conn.Exec(ctx, st.sql)
		for results.NextResult() {
			command = sendResult(results.ResultReader(), send)
		}
		if err := results.Close(); err != nil {
			return err
		}
		send(event{Done: &outcome{command, milliseconds(time.Since(start))}})
		return nil
	})
	if err != nil {
		send(event{Error: st.message(err)})
	}
}

// refuseCopy refuses the statements whose rows the page could neither give nor take.
func refuseCopy(q query) error {
	if kinds, _ := q.kinds(); slices.Contains(kinds, sql.CopyTo) || slices.Contains(kinds, sql.CopyFrom) {
		return sqlerr.New(sqlerr.FeatureNotSupported, "the workbench does not run COPY").WithHint("Run the SELECT and download its result, or use psql.")
	}
	return nil
}

// sendResult sends the rows of one statement, and returns its command tag. An error stays with the reader of all results.
func sendResult(result *pgconn.ResultReader, send func(event)) string {
	if fields := result.FieldDescriptions(); fields != nil {
		columns := make([]column, len(fields))
		for i, field := range fields {
			columns[i] = column{Name: field.Name, Type: typeName(field.DataTypeOID)}
		}
		send(event{Columns: columns})
	}
	var batch [][]*string
	size := 0
	for result.NextRow() {
		row := make([]*string, len(result.Values()))
		for i, value := range result.Values() {
			if size += len(value) + len(`"",`); value != nil {
				row[i] = new(string(value))
			}
		}
		if batch, size = append(batch, row), size+len("[],"); size >= batchBytes {
			send(event{Rows: batch})
			batch, size = batch[:0], 0
		}
	}
	if len(batch) > 0 {
		send(event{Rows: batch})
	}
	tag, _ := result.Close()
	return tag.String()
}

var (
	builtInTypes = pgtype.NewMap()
	sqlNames     = map[string]string{
		"bool": "boolean", "int2": "smallint", "int4": "integer", "int8": "bigint", "float4": "real", "float8": "double precision",
	}
)

// typeName returns nothing for a type that is not a common one.
func typeName(oid uint32) string {
	t, known := builtInTypes.TypeForOID(oid)
	if !known {
		return ""
	}
	if name, ok := sqlNames[t.Name]; ok {
		return name
	}
	return t.Name
}
