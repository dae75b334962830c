package wire

import (
	"cmp"
	"encoding/binary"
	"strconv"
	"strings"

	"github.com/jackc/pgproto3/v2"

	"github.com/risgw/risgw/internal/model/sqlerr"
)

// The formats of a value.
const (
	Text   = 0
	Binary = 1
)

// The states of a transaction that ReadyForQuery reports.
const (
	Idle    = 'I'
	InBlock = 'T'
	Failed  = 'E'
)

// Format returns the format of value i under a list of none, one, or one for each value.
func Format(formats []int16, i int) int16 {
	switch len(formats) {
	case 0:
		return Text
	case 1:
		return formats[0]
	}
	return formats[i]
}

// Column describes a column of a result.
type Column struct {
	Name         string
	OID          uint32
	Size         int16
	TypeModifier int32
}

func (c *Conn) begin(kind byte) (start int) {
	c.out = append(c.out, kind, 0, 0, 0, 0)
	return len(c.out) - 4
}

func (c *Conn) end(start int) {
	binary.BigEndian.PutUint32(c.out[start:], uint32(len(c.out)-start))
	c.spill()
}

func (c *Conn) spill() {
	if len(c.out) >= writeBuffer {
		_ = c.Flush()
	}
}

func (c *Conn) send(message pgproto3.BackendMessage) {
	out, err := message.Encode(c.out)
	if err != nil {
		c.err = cmp.Or(c.err, err)
		return
	}
	c.out = out
	c.spill()
}

// Forward sends a message that another server has encoded.
func (c *Conn) Forward(kind byte, body []byte) {
	switch kind {
	case 'D', 'd':
		c.rows++
	case 'C':
		c.countTag(strings.TrimSuffix(string(body), "\x00"))
	}
	start := c.begin(kind)
	c.out = append(c.out, body...)
	c.end(start)
}

// DataRow sends a row without allocating. A nil value is NULL.
func (c *Conn) DataRow(values [][]byte) {
	c.rows++
	start := c.begin('D')
	c.out = AppendRow(c.out, values)
	c.end(start)
}

// AppendRow appends a row as both DataRow and binary COPY lay it out.
func AppendRow(out []byte, values [][]byte) []byte {
	out = binary.BigEndian.AppendUint16(out, uint16(len(values)))
	for _, value := range values {
		if value == nil {
			out = append(out, 0xff, 0xff, 0xff, 0xff)
			continue
		}
		out = append(binary.BigEndian.AppendUint32(out, uint32(len(value))), value...)
	}
	return out
}

// RowDescription describes columns that belong to no table.
func (c *Conn) RowDescription(columns []Column, formats []int16) {
	start := c.begin('T')
	out := binary.BigEndian.AppendUint16(c.out, uint16(len(columns)))
	for i, column := range columns {
		// The name ends in a zero, and six more say that there is no table.
		out = append(append(out, column.Name...), 0, 0, 0, 0, 0, 0, 0)
		out = binary.BigEndian.AppendUint32(out, column.OID)
		out = binary.BigEndian.AppendUint16(out, uint16(column.Size))
		out = binary.BigEndian.AppendUint32(out, uint32(column.TypeModifier))
		out = binary.BigEndian.AppendUint16(out, uint16(Format(formats, i)))
	}
	c.out = out
	c.end(start)
}

// ParameterDescription gives the types of a statement's parameters.
func (c *Conn) ParameterDescription(oids []uint32) {
	c.send(&pgproto3.ParameterDescription{ParameterOIDs: oids})
}

// ParseComplete answers a Parse.
func (c *Conn) ParseComplete() { c.Forward('1', nil) }

// BindComplete answers a Bind.
func (c *Conn) BindComplete() { c.Forward('2', nil) }

// CloseComplete answers a Close.
func (c *Conn) CloseComplete() { c.Forward('3', nil) }

// NoData answers a Describe of what returns no rows.
func (c *Conn) NoData() { c.Forward('n', nil) }

// PortalSuspended ends an Execute that reached its limit.
func (c *Conn) PortalSuspended() { c.Forward('s', nil) }

// CommandComplete ends a statement.
func (c *Conn) CommandComplete(tag string) {
	c.countTag(tag)
	start := c.begin('C')
	c.out = append(append(c.out, tag...), 0)
	c.end(start)
}

// countTag takes the number that ends a command's tag for rows that were copied or stored, and not sent one by one.
func (c *Conn) countTag(tag string) {
	if c.rows > 0 && !strings.HasPrefix(tag, "COPY ") {
		return
	}
	if n, err := strconv.ParseInt(tag[strings.LastIndexByte(tag, ' ')+1:], 10, 64); err == nil {
		c.rows = n
	}
}

// TakeRows returns how many rows have been sent, copied or stored since it was last called.
func (c *Conn) TakeRows() int64 {
	rows := c.rows
	c.rows = 0
	return rows
}

// CopyOutResponse starts a COPY to the client.
func (c *Conn) CopyOutResponse(format int16, columns int) {
	start := c.begin('H')
	c.out = binary.BigEndian.AppendUint16(append(c.out, byte(format)), uint16(columns))
	for range columns {
		c.out = binary.BigEndian.AppendUint16(c.out, uint16(format))
	}
	c.end(start)
}

// CopyData sends a row of a COPY.
func (c *Conn) CopyData(row []byte) { c.Forward('d', row) }

// CopyDone ends the rows of a COPY.
func (c *Conn) CopyDone() { c.Forward('c', nil) }

// ReadyForQuery reports the state of the transaction, and flushes.
func (c *Conn) ReadyForQuery(status byte) {
	c.Forward('Z', []byte{status})
	_ = c.Flush()
}

// Notice sends a message that does not end the statement.
func (c *Conn) Notice(e *sqlerr.Error) {
	notice := pgproto3.NoticeResponse(response(e, cmp.Or(e.Severity, sqlerr.Notice)))
	c.send(&notice)
}

// Error ends a statement, and flushes.
func (c *Conn) Error(e *sqlerr.Error) { c.fail(e, "ERROR") }

// Fatal sends the error that ends the connection, and flushes.
func (c *Conn) Fatal(e *sqlerr.Error) { c.fail(e, "FATAL") }

func (c *Conn) fail(e *sqlerr.Error, severity string) {
	message := response(e, severity)
	c.send(&message)
	_ = c.Flush()
}

func response(e *sqlerr.Error, severity string) pgproto3.ErrorResponse {
	// A zero byte would end its field, and what follows would be read as other fields.
	field := func(text string) string { return strings.ReplaceAll(text, "\x00", `\0`) }
	return pgproto3.ErrorResponse{
		Severity: severity, SeverityUnlocalized: severity, Code: cmp.Or(e.Code, sqlerr.SuccessfulCompletion),
		Message: field(e.Message), Detail: field(e.Detail), Hint: field(e.Hint),
		Position: int32(e.Position), Routine: e.Routine,
	}
}
