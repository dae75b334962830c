package postgres

import (
	"fmt"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgproto3"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// Staged is a temporary table that exists for one Query.
type Staged struct {
	Name    string // the SQL refers to pg_temp.Name; its columns are c0, c1, …
	Columns []schema.Type
	Rows    source.Rows // in text format; drained, but not closed, by Query
	Indexed []int       // the columns that get an index each
}

func (s Staged) table() string { return pgx.Identifier{"pg_temp", s.Name}.Sanitize() }

// stage fills the tables in a transaction that is never committed, so no other connection sees even their names.
func (r *Rows) stage(tables []Staged) error {
	create, analyze := "BEGIN READ WRITE;", ""
	layouts, stored := make([]layout, len(tables)), make([]string, len(tables))
	for i, table := range tables {
		var script string
		layouts[i] = layoutOf(table)
		script, stored[i] = layouts[i].create(table)
		create += script
		for _, column := range table.Indexed {
			// A hash index takes values of any length.
			analyze += fmt.Sprintf("CREATE INDEX ON %s USING hash (c%d);", stored[i], column)
		}
		analyze += "ANALYZE " + stored[i] + ";"
	}
	if err := r.conn.exec(create); err != nil {
		return err
	}
	r.accepted = true
	for i, table := range tables {
		if err := r.conn.copyIn(stored[i], layouts[i].arrange(table.Rows)); err != nil {
			return err
		}
	}
	return r.conn.exec(analyze + "SET TRANSACTION READ ONLY")
}

func (c *conn) copyIn(table string, rows source.Rows) error {
	c.wire.SendQuery(&pgproto3.Query{String: "COPY " + table + " FROM STDIN"})
	var data []byte
	for rows.Next() {
		if data = AppendCopyRow(data, rows.Values()); len(data) < bufferSize {
			continue
		}
		c.wire.Send(&pgproto3.CopyData{Data: data})
		if err := c.wire.Flush(); err != nil {
			return err
		}
		data = data[:0]
	}
	if err := rows.Err(); err != nil {
		return sqlerr.From(err)
	}
	c.wire.Send(&pgproto3.CopyData{Data: data})
	c.wire.Send(&pgproto3.CopyDone{})
	if err := c.wire.Flush(); err != nil {
		return err
	}
	return c.awaitReady()
}

var copyEscapes = [256]byte{'\\': '\\', '\t': 't', '\n': 'n', '\r': 'r'}

// AppendCopyRow appends a line of COPY's text format.
func AppendCopyRow(data []byte, values [][]byte) []byte {
	for i, value := range values {
		if i > 0 {
			data = append(data, '\t')
		}
		if value == nil {
			data = append(data, `\N`...)
		}
		plain := 0
		for j, b := range value {
			if escape := copyEscapes[b]; escape != 0 {
				data = append(append(data, value[plain:j]...), '\\', escape)
				plain = j + 1
			}
		}
		data = append(data, value[plain:]...)
	}
	return append(data, '\n')
}
