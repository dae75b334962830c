package engine

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

const tablesQuery = `SELECT n.nspname, c.relname, p.polname
FROM pg_policy p JOIN pg_class c ON c.oid = p.polrelid JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE starts_with(p.polname, '` + policyPrefix + `') AND c.relpersistence = 'p'`

const linksQuery = `SELECT n.nspname, c.relname, pn.nspname, p.relname, k.conname,
	to_json(ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum = ANY (k.conkey) ORDER BY array_position(k.conkey, attnum)))
FROM pg_constraint k
	JOIN pg_class c ON c.oid = k.conrelid JOIN pg_namespace n ON n.oid = c.relnamespace
	JOIN pg_class p ON p.oid = k.confrelid JOIN pg_namespace pn ON pn.oid = p.relnamespace
WHERE k.contype = 'f' AND c.relpersistence = 'p'`

// changes lead from what the database holds to what is wanted, in this order.
type changes struct {
	drops   []string // statements
	creates []*definition
	links   []link

	first bool // the database holds no virtual table yet
}

func findChanges(ctx context.Context, conn *pgconn.PgConn, tables []Table) (*changes, error) {
	rows, err := query(ctx, conn, tablesQuery)
	if err != nil {
		return nil, err
	}
	policies := make(map[string]string, len(rows))
	for _, row := range rows {
		policies[qualified(string(row[0]), string(row[1]))] = string(row[2])
	}
	wanted := make(map[string]bool, len(tables))
	for _, t := range tables {
		wanted[qualified(t.Schema, t.Name)] = true
	}

	c := &changes{first: len(rows) == 0}
	kept := map[string]bool{}
	for i := range tables {
		if d := define(&tables[i], wanted); policies[d.name] == d.policy {
			kept[d.name] = true
		} else {
			c.creates = append(c.creates, d)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(policies)) {
		if !kept[name] {
			c.drops = append(c.drops, "DROP TABLE "+name+" CASCADE;")
		}
	}
	return c, c.findLinks(ctx, conn, tables, kept)
}

// findLinks compares the foreign keys. One that has either end in a dropped table goes with it.
func (c *changes) findLinks(ctx context.Context, conn *pgconn.PgConn, tables []Table, kept map[string]bool) error {
	rows, err := query(ctx, conn, linksQuery)
	if err != nil {
		return err
	}
	present := map[link]string{}
	for _, row := range rows {
		var columns []string
		if err := json.Unmarshal(row[5], &columns); err != nil {
			return err
		}
		l := link{qualified(string(row[0]), string(row[1])), identifiers(columns), qualified(string(row[2]), string(row[3]))}
		if kept[l.table] && kept[l.parent] {
			present[l] = string(row[4])
		}
	}
	wanted := map[link]bool{}
	for _, t := range tables {
		for _, key := range t.ForeignKeys {
			l := link{qualified(t.Schema, t.Name), identifiers(key.Columns), qualified(key.Schema, key.Table)}
			if present[l] == "" && !wanted[l] {
				c.links = append(c.links, l)
			}
			wanted[l] = true
		}
	}
	for l, name := range present {
		if !wanted[l] {
			c.drops = append(c.drops, fmt.Sprintf("ALTER TABLE %s DROP CONSTRAINT %s;", l.table, quote.Ident(name)))
		}
	}
	slices.Sort(c.drops)
	return nil
}
