package stored

import (
	"context"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/risgw/risgw/catalog"
	"github.com/risgw/risgw/federation/engine"
	"github.com/risgw/risgw/internal/config"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/sparql2sql"
)

// Copies are the stored copies of one System's mappings and views. The zero value stores nothing.
type Copies struct {
	keeper       *Keeper
	system       *prepare.System // that builds them
	all          []*Copy
	isIncomplete bool

	reasoning, configuration string           // digests
	former                   *Copies          // during the load, the set that is served if it has the same configuration
	outages                  map[string]error // by name, why a copy cannot be rebuilt
}

// Copy is the stored copy of a mapping or a view. It implements federation.Stored.
type Copy struct {
	set       *Copies
	name      string // of the virtual table, with its schema
	key       string // the same for two copies if either can stand in for the other
	interval  time.Duration
	live      *sparql2sql.Relation
	table     *schema.Table // that plans read
	columns   []schema.Column
	body      *schema.Body // of a mapping, as its source described it
	indexes   [][]int
	readsZone bool // a view's copy serves only readers in UTC
}

// NewCopies returns an empty set for a System that is being loaded. Without a Keeper it stays empty.
func NewCopies(keeper *Keeper, cfg *config.Config) *Copies {
	set := &Copies{keeper: keeper, outages: map[string]error{}}
	hasCopies := slices.ContainsFunc(cfg.Mappings, func(m config.Mapping) bool { return m.Refresh > 0 }) ||
		slices.ContainsFunc(cfg.Views, func(v config.View) bool { return v.Refresh > 0 })
	if keeper == nil || !hasCopies {
		return set
	}
	set.reasoning = reasoningOf(cfg)
	set.configuration = digest(set.reasoning, cfg.Mappings, cfg.Views, sourcesOf(cfg))
	keeper.mu.Lock()
	defer keeper.mu.Unlock()
	if keeper.kept != nil && keeper.kept.configuration == set.configuration {
		set.former = keeper.kept
	}
	return set
}

// add makes a table that has only columns and keys the table of a copy.
func (set *Copies) add(name string, interval time.Duration, live *sparql2sql.Relation, table *schema.Table, key []int, definition ...any) *Copy {
	c := &Copy{set: set, name: name, interval: interval, live: live, table: table, key: digest(name, table.Columns, table.Keys, definition)}
	// What a view is made from is not known in full during an outage.
	if former := set.formerCopy(name); former != nil && len(set.outages) > 0 && digest(former.columns) == digest(table.Columns) {
		c.key = former.key
	}
	table.Source, table.Name, table.SQL, table.Handle = catalog.EngineSource, name, engine.StoredTable(c.key), c
	c.columns, c.indexes = slices.Clone(table.Columns), indexesOf(table, key)
	for _, index := range c.indexes {
		table.Columns[index[0]].IsIndexed = true
	}
	set.all = append(set.all, c)
	return c
}

// StoreMappings takes the bodies that a catalog was built from. It returns them with a
// copy in the place of each that has a refresh, and reports whether there is any.
func (set *Copies) StoreMappings(live *catalog.Catalog, cfg *config.Config, bodies []*schema.Body) ([]*schema.Body, bool) {
	stored := slices.Clone(bodies)
	for _, m := range live.Mappings {
		if set.keeper != nil && m.Refresh > 0 && m.View.Unavailable == nil {
			at := slices.IndexFunc(cfg.Mappings, func(entry config.Mapping) bool { return entry.Name == m.Name })
			stored[at] = set.storeMapping(cfg, m, bodies[at])
		}
	}
	return stored, !slices.Equal(stored, bodies)
}

// storeMapping copies every column of a body, since a role may filter by one that the head does not use.
func (set *Copies) storeMapping(cfg *config.Config, m *catalog.Mapping, body *schema.Body) *schema.Body {
	all := *m
	all.Shown = nil
	place := func(r schema.Ref) int {
		return slices.IndexFunc(all.Shown, func(o schema.Output) bool { return o.Ref == r })
	}
	for _, output := range slices.Concat(body.Columns, body.Shown) {
		if place(output.Ref) < 0 {
			all.Shown = append(all.Shown, output)
		}
	}
	// The engine cannot spell a value as its source does, so the spellings are copied too.
	spells := map[int]int{}
	for i, output := range all.Shown {
		for k, column := range m.View.Tables[output.Table].Columns {
			if column.Spells != nil && *column.Spells == output.Column {
				spells[len(all.Shown)] = i
				all.Shown = append(all.Shown, schema.Output{Name: output.Name, Ref: schema.Ref{Table: output.Table, Column: k}})
			}
		}
	}
	live, err := sparql2sql.MappingView(&all)
	if err != nil {
		return body
	}
	table := flatten(m.View, all.Shown)
	for spelling, spelled := range spells {
		table.Columns[spelling].Spells = &spelled
	}
	bare := *m.Mapping
	bare.Head, bare.References, bare.Comments = nil, nil, nil
	definition := []any{bare, all.Shown, sourceOf(cfg, m.Source)}
	if m.Source == "" {
		definition = append(definition, cfg.Mappings, sourcesOf(cfg))
	}
	set.add("mapping."+m.Name, m.Refresh, live, table, nil, definition...).body = body
	moved := func(outputs []schema.Output) []schema.Output {
		outputs = slices.Clone(outputs)
		for i, output := range outputs {
			outputs[i].Ref = schema.Ref{Column: place(output.Ref)}
		}
		return outputs
	}
	return &schema.Body{Tables: []*schema.Table{table}, Columns: moved(body.Columns), Shown: moved(body.Shown)}
}

// spellingOf returns the spelling of a column's copy. Its Read serves only where no spelling was copied.
func spellingOf(column schema.Column) *schema.Spelling {
	switch spelling := column.Spelling; {
	case spelling == nil || spelling.Read == "":
		return spelling
	case spelling.IsPadded:
		return &schema.Spelling{Read: "rtrim($1, ' ')", IsPadded: true}
	}
	return &schema.Spelling{Read: "$1::text"}
}

// flatten returns one table for some columns of a view, with the keys that they are known to have.
func flatten(view *catalog.View, outputs []schema.Output) *schema.Table {
	table := &schema.Table{}
	for _, t := range view.Tables {
		table.Rows = max(table.Rows, t.Rows)
	}
	var required []int
	for i, output := range outputs {
		column := view.Column(output.Ref)
		isJoined := slices.ContainsFunc(view.Joins, func(join [2]schema.Ref) bool { return slices.Contains(join[:], output.Ref) })
		table.Columns = append(table.Columns, schema.Column{
			Name: catalog.ColumnName(i), Type: column.Type, NotNull: column.NotNull || isJoined, Spelling: spellingOf(column), Geometry: column.Geometry,
		})
		if table.Columns[i].NotNull {
			required = append(required, i)
		}
	}
	isKey := func(columns []int) bool {
		refs := make([]schema.Ref, len(columns))
		for i, column := range columns {
			refs[i] = outputs[column].Ref
		}
		return len(columns) > 0 && !slices.Contains(view.Determined(refs), false)
	}
	for _, column := range required {
		if isKey([]int{column}) {
			table.Keys = append(table.Keys, []int{column})
		}
	}
	if table.Keys != nil || !isKey(required) {
		return table
	}
	for i := len(required) - 1; i >= 0; i-- {
		if fewer := slices.Delete(slices.Clone(required), i, i+1); isKey(fewer) {
			required = fewer
		}
	}
	table.Keys = [][]int{required}
	return table
}

// StoreViews has a System, which then builds all the copies, read each view that has a refresh from one.
func (set *Copies) StoreViews(system *prepare.System) {
	cfg := system.Config()
	set.system, set.isIncomplete = system, system.Catalog().Incomplete
	for _, view := range cfg.Views {
		live := system.LiveView(view.Name)
		if set.keeper == nil || view.Refresh == 0 || live == nil {
			continue
		}
		table := &schema.Table{}
		for i, column := range live.Columns {
			table.Columns = append(table.Columns, schema.Column{Name: catalog.ColumnName(i), Type: column.Type})
		}
		var key []int
		for _, name := range view.Key {
			if at := slices.IndexFunc(live.Columns, func(column schema.Column) bool { return column.Name == name }); at >= 0 {
				key = append(key, at)
			}
		}
		c := set.add("public."+view.Name, view.Refresh, live, table, key, set.reasoning, viewDefinition(system, view.Name))
		c.readsZone = system.ViewReadsZone(view.Name)
		if former := set.formerCopy(c.name); former != nil && len(set.outages) > 0 {
			c.readsZone = former.readsZone
		}
		system.StoreView(view.Name, table, c.readsZone)
	}
	set.former = nil
}

// ShareViews has a role's System read a view from its copy, if the role sees all that the view is made from.
func (set *Copies) ShareViews(system *prepare.System, role *config.Role) {
	isNarrowed := func(m *catalog.Mapping) bool {
		grant := role.GrantOf(m.Name)
		return grant == nil || !grant.IsAll()
	}
	if set.system == nil || !role.SeesFacts() && len(set.system.Config().Facts) > 0 {
		return
	}
	for _, c := range set.all {
		name, isView := strings.CutPrefix(c.name, "public.")
		if !isView || system.LiveView(name) == nil {
			continue
		}
		// A masked column may match where the real one cannot.
		_, inputs := set.system.ViewInputs(name)
		_, own := system.ViewInputs(name)
		if !slices.ContainsFunc(slices.Concat(inputs, own), isNarrowed) {
			system.StoreView(name, c.table, c.readsZone)
		}
	}
}

// mostIndexes bounds the work of a build.
const mostIndexes = 16

// indexesOf returns a table's keys, the one that a view declares, and then each column that values are likely to be looked up in.
func indexesOf(table *schema.Table, declared []int) [][]int {
	indexes := slices.Clone(table.Keys)
	if len(declared) > 0 {
		indexes = append(indexes, declared)
	}
	for i, column := range table.Columns {
		isCovered := slices.ContainsFunc(indexes, func(index []int) bool { return index[0] == i })
		if !isCovered && !slices.Contains([]schema.Type{schema.Bool, schema.Float, schema.JSON, schema.Bytes}, column.Type) {
			indexes = append(indexes, []int{i})
		}
	}
	return indexes[:min(len(indexes), mostIndexes)]
}

// Await implements federation.Stored.
func (c *Copy) Await(ctx context.Context) ([]*sqlerr.Error, error) {
	keeper := c.set.keeper
	if err := keeper.await(ctx, c); err != nil {
		return nil, err
	}
	s := keeper.stateOf(c)
	if s.failure == nil || s.stored == nil {
		return s.warnings, nil
	}
	// The cause is left out, as it may show what this reader is not to see.
	stale := sqlerr.New(sqlerr.StaleCopy, "the copy of %s is %s old, as it could not be rebuilt", c.name, age(s.stored)).
		WithHint("It was built at %s. The table ris.copies has the cause.", s.stored.Began.UTC().Format(time.RFC3339))
	stale.Severity = sqlerr.Warning
	return append(slices.Clone(s.warnings), stale), nil
}

func age(stored *engine.Stored) time.Duration { return time.Since(stored.Began).Round(time.Second) }

// String implements federation.Stored.
func (c *Copy) String() string {
	s, name := c.set.keeper.stateOf(c), strings.Join(strings.Fields(c.name), " ")
	text := name + " is read from a copy that is not built yet"
	if s.stored != nil {
		text = fmt.Sprintf("%s is read from a copy: age %s, %d rows, %d bytes", name, age(s.stored), s.stored.Rows, s.stored.Bytes)
	}
	if s.failure != nil {
		text += fmt.Sprintf("; its last build failed (failures: %d)", s.failures)
	}
	return text
}

var namePart = regexp.MustCompile(`"(?:[^"]|"")+"|[^".]+`)

// unquoted reads a name as SQL does.
func unquoted(name string) string {
	return namePart.ReplaceAllStringFunc(name, func(part string) string {
		if part[0] == '"' {
			return strings.ReplaceAll(part[1:len(part)-1], `""`, `"`)
		}
		return strings.ToLower(strings.TrimSpace(part))
	})
}

// Refresh rebuilds the copy of a virtual table, named as in ris.copies or as in SQL. A name without a schema is a view's first.
func (set *Copies) Refresh(ctx context.Context, name string) error {
	var names []string
	plain := unquoted(name)
	for _, qualified := range []string{name, "public." + name, "mapping." + name, plain, "public." + plain, "mapping." + plain} {
		if at := slices.IndexFunc(set.all, func(c *Copy) bool { return c.name == qualified }); at >= 0 {
			return set.keeper.rebuild(ctx, set.all[at])
		}
	}
	for _, c := range set.all {
		names = append(names, c.name)
	}
	err := sqlerr.New(sqlerr.UndefinedObject, "%q has no stored copy", name)
	if names == nil {
		return err.WithHint(`Give a mapping or a view a "refresh".`)
	}
	return err.WithHint("There are copies of %s.", strings.Join(names, ", "))
}
