package console

import (
	"context"
	"slices"
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sql"
)

// batchBytes is about how much text one event of rows holds.
const batchBytes = 128 << 10

// Event is a part of the outcome of Stream. Columns start a result, and replace any before it. The last has Error or Done.
type Event struct {
	Columns []Column `json:"columns,omitzero"`
	Rows    []Row    `json:"rows,omitempty"`
	Notice  *Message `json:"notice,omitempty"`
	Error   *Message `json:"error,omitempty"`
	Done    *Outcome `json:"done,omitempty"`
}

// Row holds values in PostgreSQL's text format, and nil for NULL.
type Row []*string

// Column is a column of a result or of a table.
type Column struct {
	Name    string `json:"name"`
	Type    string `json:"type"`
	Comment string `json:"comment,omitempty"`
}

// Outcome is how a run has ended well.
type Outcome struct {
	Command      string  `json:"command"`
	Milliseconds float64 `json:"milliseconds"`
}

// Milliseconds returns a duration as results state it.
func Milliseconds(d time.Duration) float64 { return float64(d.Microseconds()) / 1000 }

// CheckNoCopy refuses the statements whose rows Stream could neither give nor take.
func (q Query) CheckNoCopy() error {
	statements, _ := q.statements() // the session reports a syntax error
	if slices.ContainsFunc(statements, func(st *sql.Statement) bool { return st.Kind == sql.CopyTo || st.Kind == sql.CopyFrom }) {
		return sqlerr.New(sqlerr.FeatureNotSupported, "the workbench does not run COPY").WithHint("Run the SELECT and download its result, or use psql.")
	}
	return nil
}

// Stream runs the statements of a query. An event is valid only until send returns.
func (c Client) Stream(ctx context.Context, q Query, send func(Event)) {
	st := q.statement("")
	onNotice := func(notice error) { send(Event{Notice: st.message(notice)}) }
	err := c.inSession(ctx, onNotice, func(conn *pgconn.PgConn) error {
		start, command := time.Now(), ""
		results := conn.Exec(ctx, st.sql)
		for results.NextResult() {
			command = sendResult(results.ResultReader(), send)
		}
		if err := results.Close(); err != nil {
			return err
		}
		send(Event{Done: &Outcome{command, Milliseconds(time.Since(start))}})
		return nil
	})
	if err != nil {
		send(Event{Error: st.message(err)})
	}
}

// sendResult sends the rows of one statement, and returns its command tag. An error stays with the reader of all results.
func sendResult(result *pgconn.ResultReader, send func(Event)) string {
	if fields := result.FieldDescriptions(); fields != nil {
		columns := make([]Column, len(fields))
		for i, field := range fields {
			columns[i] = Column{Name: field.Name, Type: typeName(field.DataTypeOID)}
		}
		send(Event{Columns: columns})
	}
	var batch []Row
	size := 0
	for result.NextRow() {
		row, bytes := rowOf(result.Values())
		batch, size = append(batch, row), size+bytes
		if size >= batchBytes {
			send(Event{Rows: batch})
			batch, size = batch[:0], 0
		}
	}
	if len(batch) > 0 {
		send(Event{Rows: batch})
	}
	tag, _ := result.Close()
	return tag.String()
}

// rowOf also returns about how long the row is in JSON.
func rowOf(values [][]byte) (Row, int) {
	row, size := make(Row, len(values)), len("[],")
	for i, value := range values {
		size += len(value) + len(`"",`)
		if value != nil {
			row[i] = new(string(value))
		}
	}
	return row, size
}

// MostBytes bounds the rows that Read returns.
const MostBytes = 256 << 10

// Start is the first rows of a result.
type Start struct {
	Columns []Column
	Rows    []Row
	IsCut   bool // the result has more rows
	Notices []*Message
}

// Read runs one statement for its first rows: at most so many, and at most MostBytes of them.
func (c Client) Read(ctx context.Context, q Query, limit int) (Start, error) {
	st := q.statement("")
	if q.Language == SPARQL {
		st.sql += " LIMIT " + strconv.Itoa(limit+1)
	}
	start := Start{Columns: []Column{}, Rows: []Row{}}
	onNotice := func(notice error) { start.Notices = append(start.Notices, st.message(notice)) }
	err := c.inSession(ctx, onNotice, func(conn *pgconn.PgConn) error {
		// A portal stops after some rows and has still succeeded, which a statement that is cancelled has not.
		front := pgproto3.NewFrontend(nil, conn.Conn())
		front.SendParse(&pgproto3.Parse{Query: st.sql})
		front.SendBind(&pgproto3.Bind{})
		front.SendDescribe(&pgproto3.Describe{ObjectType: 'P'})
		front.SendExecute(&pgproto3.Execute{MaxRows: uint32(limit + 1)})
		front.SendSync(&pgproto3.Sync{})
		// The connection has no buffer, and the session may answer before it has read all. A failure to write is one to read too.
		go func() { _ = front.Flush() }()
		return start.receive(ctx, conn, limit)
	})
	if err != nil {
		return Start{}, st.message(err)
	}
	return start, nil
}

func (s *Start) receive(ctx context.Context, conn *pgconn.PgConn, limit int) error {
	var failure error
	for size := 0; ; {
		received, err := conn.ReceiveMessage(ctx)
		if err != nil {
			return err
		}
		switch m := received.(type) {
		case *pgproto3.RowDescription:
			for _, field := range m.Fields {
				s.Columns = append(s.Columns, Column{Name: string(field.Name), Type: typeName(field.DataTypeOID)})
			}
		case *pgproto3.DataRow:
			row, bytes := rowOf(m.Values)
			size += bytes
			if len(s.Rows) < limit && size <= MostBytes {
				s.Rows = append(s.Rows, row)
			} else {
				s.IsCut = true
			}
		case *pgproto3.ErrorResponse:
			failure = pgconn.ErrorResponseToPgError(m)
		case *pgproto3.ReadyForQuery:
			return failure
		}
	}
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
	if array, isArray := t.Codec.(*pgtype.ArrayCodec); isArray {
		return typeName(array.ElementType.OID) + "[]"
	}
	if name, ok := sqlNames[t.Name]; ok {
		return name
	}
	return t.Name
}
