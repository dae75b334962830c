package stored

import (
	"context"
	"strconv"
	"time"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
)

// StatusSource is the name of Status among the sources. No configured one can have it.
const StatusSource = "(copies)"

// Status is the source of ris.copies, so that a cached plan shows today's ages.
type Status struct{}

// Status returns the table ris.copies.
func (set *Copies) Status() prepare.StatusTable {
	return prepare.StatusTable{
		Comment: "The stored copies of mappings and views",
		Table: &schema.Table{Source: StatusSource, Name: "copies", Handle: set, Columns: []schema.Column{
			{Name: "name"}, {Name: "refresh_seconds", Type: schema.Float}, {Name: "failures", Type: schema.Int}, {Name: "error"},
			{Name: "built_at", Type: schema.TimestampTZ}, {Name: "age_seconds", Type: schema.Float},
			{Name: "rows", Type: schema.Int}, {Name: "bytes", Type: schema.Int},
		}},
	}
}

// status returns a copy's row of ris.copies.
func (c *Copy) status() [][]byte {
	s := c.set.keeper.stateOf(c)
	seconds := func(d time.Duration) []byte { return strconv.AppendFloat(nil, d.Seconds(), 'f', 3, 64) }
	row := [][]byte{[]byte(c.name), seconds(c.interval), strconv.AppendInt(nil, s.failures, 10), nil}
	if s.failure != nil {
		row[3] = []byte(s.failure.Error())
	}
	if s.stored == nil {
		return append(row, nil, nil, nil, nil)
	}
	return append(row, s.stored.Began.UTC().AppendFormat(nil, timestampFormat), seconds(time.Since(s.stored.Began)),
		strconv.AppendInt(nil, s.stored.Rows, 10), strconv.AppendInt(nil, s.stored.Bytes, 10))
}

const timestampFormat = "2006-01-02 15:04:05.999999+00"

func (set *Copies) metrics() (copies []metrics.Copy) {
	for _, c := range set.all {
		s := set.keeper.stateOf(c)
		m := metrics.Copy{Name: c.name, Failures: s.failures}
		if s.stored != nil {
			m.Began, m.Rows, m.Bytes = s.stored.Began, s.stored.Rows, s.stored.Bytes
		}
		copies = append(copies, m)
	}
	return copies
}

// Describe implements source.Source.
func (Status) Describe(context.Context, []*config.Mapping) ([]*schema.Body, []error, error) {
	return nil, nil, sqlerr.New(sqlerr.InternalError, "the gateway's own state cannot be mapped")
}

// Close implements source.Source.
func (Status) Close() {}

// Explain implements source.Scanner.
func (Status) Explain(source.Scan) string { return "the state of the stored copies" }

// Scan implements source.Scanner.
func (Status) Scan(ctx context.Context, scan source.Scan) (source.Rows, error) {
	set := scan.Table.Handle.(*Copies)
	rows := &listedRows{columns: scan.Columns}
	for _, c := range set.all {
		if err := set.keeper.find(ctx, c); err != nil {
			return nil, err
		}
		rows.left = append(rows.left, c.status())
	}
	return rows, nil
}

// listedRows gives some columns of rows that are at hand.
type listedRows struct {
	left    [][][]byte
	columns []int
	values  [][]byte
}

func (r *listedRows) Next() bool {
	if len(r.left) == 0 {
		return false
	}
	r.values = r.values[:0]
	for _, column := range r.columns {
		r.values = append(r.values, r.left[0][column])
	}
	r.left = r.left[1:]
	return true
}

func (r *listedRows) Values() [][]byte        { return r.values }
func (*listedRows) Err() error                { return nil }
func (*listedRows) Warnings() []*sqlerr.Error { return nil }
func (*listedRows) Close()                    {}
