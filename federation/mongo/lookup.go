package mongo

import (
	"context"
	"slices"

	"go.mongodb.org/mongo-driver/v2/bson"

	"github.com/risgw/risgw/federation/mongo/internal/translate"
	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/sparql2sql/plan"
)

// A lookup joins a second collection to the groups of a chain's first level, which a later level totals again.
// The server does that with a $lookup for each group. Failing that, each side is read with the keys of the other.
type lookup struct {
	reading
	local, foreign *plan.Col
	isOuter        bool
	conds          []plan.Expr // on the second collection alone
	plain          source.Scan
	// localAt holds the two places in a row where the value of local may be, and start the first of the second collection's.
	localAt [2]int
	start   int
}

const (
	joinedField = "_risgw_joined"
	// foreignKind is the kind of a row of the second collection.
	foreignKind = "3"

	// A $lookup costs about as much as grouping lookupCost documents. Up to fewLookups are never too many.
	lookupCost, fewLookups = 50, 2000
	// fewKeys are always worth sending, and mostKeys are the most that are.
	fewKeys, mostKeys = 50, 20_000
)

// addLookup takes a join of groups with a scan on one equality.
func (c *chain) addLookup(n plan.Node) bool {
	_, isOuter := n.(*plan.LeftJoin)
	inputs, conds := plan.Inputs(n), plan.Exprs(n)
	if _, isScan := inputs[0].(*plan.Scan); isScan && !isOuter {
		inputs = []plan.Node{inputs[1], inputs[0]}
	}
	scan, isScan := inputs[1].(*plan.Scan)
	if !isScan || !c.add(inputs[0]) || len(c.levels) != 1 || c.lookup != nil {
		return false
	}
	handle, ok := scan.Table.Handle.(*collection)
	if !ok || len(handle.pipeline) > 0 || len(handle.unwind) > 0 {
		return false
	}
	l := &lookup{reading: reading{collection: handle, scan: scan}, isOuter: isOuter}
	for _, cond := range conds {
		switch cond = c.inline(cond); {
		case l.local == nil && l.joinsOn(cond, c):
		case !plan.IsMovable(cond) || isOuter && (l.foreign == nil || !plan.Same(cond, plan.NotNull(l.foreign))):
			return false
		case !isOuter:
			c.conds = append(c.conds, cond)
			if plan.SetOf(scan).Covers(cond) {
				l.conds = append(l.conds, cond)
			}
		}
	}
	c.lookup = l
	return l.local != nil
}

// joinsOn takes an equality of a column that is grouped by with one of the second collection.
func (l *lookup) joinsOn(cond plan.Expr, c *chain) bool {
	equal, ok := plan.As(cond, plan.OpEqual)
	for side := 0; ok && side < 2; side++ {
		local, _ := equal.Args[side].(*plan.Col)
		column := l.columnOf(equal.Args[1-side])
		if local == nil || column < 0 || c.origin(local) == nil {
			continue
		}
		if foreign := l.scan.Cols[column]; foreign.T == local.T && (local.T == schema.Int || local.T == schema.Text) {
			l.local, l.foreign = local, foreign
			return true
		}
	}
	return false
}

// planLookup gives the second collection's columns their place at the end of a row.
func (m *remote) planLookup(offer source.Offer, partial *plan.Group) bool {
	l := m.chain.lookup
	l.params = m.params
	l.plain = l.plainScan(offer, l.conds)
	origin := m.chain.levels[0].keys[slices.IndexFunc(m.chain.levels[0].keys, func(key plan.Def) bool { return key.Col == l.local })].Expr
	l.localAt = [2]int{
		slices.Index(m.plain.Columns, m.columnOf(origin)),
		len(m.plain.Columns) + 1 + slices.IndexFunc(partial.Keys, func(key plan.Def) bool { return key.Expr == origin }),
	}
	return len(m.chain.levels) > 1 && !slices.ContainsFunc(l.plain.Columns, func(column int) bool { return l.expression(column) == nil })
}

func (l *lookup) addFields(fields map[*plan.Col]any) {
	for _, column := range l.plain.Columns {
		fields[l.scan.Cols[column]] = "$" + joinedField + "." + l.fields[column].path.String()
	}
}

// join adds the stages that follow the first level. They keep every group, since one may be marked as odd.
func (l *lookup) join(d *documents, local any) {
	stored := bson.A{local}
	if l.local.T == schema.Text {
		for _, typ := range []string{"objectId", "long"} {
			other := doc("$convert", bson.D{{Key: "input", Value: local}, {Key: "to", Value: typ}, {Key: "onError", Value: nil}})
			stored = append(stored, translate.If(translate.Op("$eq", doc("$toString", other), local), other, local))
		}
	}
	nothing := doc("$literal", doc(joinedField, true)) // null would find each document that lacks the field
	d.stages = append(d.stages,
		doc("$set", doc(joinedField, translate.If(translate.HasValue(local), stored, nothing))),
		doc("$lookup", bson.D{
			{Key: "from", Value: l.name}, {Key: "localField", Value: joinedField},
			{Key: "foreignField", Value: l.foreignPath()}, {Key: "as", Value: joinedField},
		}),
		doc("$unwind", bson.D{{Key: "path", Value: "$" + joinedField}, {Key: "preserveNullAndEmptyArrays", Value: true}}))
	d.Require(l.foreign, translate.Scalar)
	if !l.isOuter {
		d.tests = append(d.tests, translate.HasValue("$"+joinedField))
	}
}

func (l *lookup) foreignPath() string { return l.fields[l.columnOf(l.foreign)].path.String() }

// pays reports whether a $lookup finds the documents that the gateway would, and does not take much longer than moving both sides.
func (l *lookup) pays(ctx context.Context, m *remote) (bool, error) {
	r := m.db.newRows(ctx, l.plain, 0)
	if err := r.connect(); err != nil {
		return false, err
	}
	grouped, err := m.db.estimate(ctx, m.name)
	if err != nil {
		return false, err
	}
	if e, err := m.db.estimate(ctx, l.name); err != nil || e.documents > max(fewLookups, grouped.documents/lookupCost) {
		return false, err
	}
	if indexed, err := r.indexedPaths(); !slices.Contains(indexed, l.foreignPath()) {
		return false, err
	}
	if collated, err := r.isCollated(); collated || err != nil {
		return false, err
	}
	if l.foreign.T != schema.Text {
		return true, nil
	}
	otherText := doc(l.foreignPath(), doc("$type", bson.A{"double", "decimal", "bool", "date", "timestamp", "binData"}))
	n, err := m.db.count(ctx, l.name, []bson.D{doc("$match", otherText), doc("$limit", 1), doc("$count", countField)})
	return n == 0, err
}

// order reports whether to try the $lookup, and whether to read the second collection first for its keys.
func (l *lookup) order(ctx context.Context, m *remote) (looksUp, isFirst bool, err error) {
	looksUp, err = l.pays(ctx, m)
	narrowing := slices.DeleteFunc(slices.Clone(l.conds), func(cond plan.Expr) bool { _, ok := plan.As(cond, plan.OpNotNull); return ok })
	if filter := l.narrow(narrowing).filter; err == nil && filter != nil {
		var n int64
		n, err = m.db.count(ctx, l.name, []bson.D{doc("$match", filter), doc("$limit", mostKeys), doc("$count", countField)})
		isFirst = n <= fewKeys || !looksUp && n < mostKeys
	}
	if err != nil && leavesPlainScan(err) {
		return false, false, nil
	}
	return looksUp && !isFirst, isFirst, err
}

// openJoined reads one side, and then the other unless the server has joined them.
func (m *remote) openJoined(ctx context.Context, keys []source.Keys) (source.Rows, error) {
	l := m.chain.lookup
	looksUp, isFirst, err := l.order(ctx, m)
	if err != nil {
		return nil, m.db.failure(ctx, l.collection, err)
	}
	attempts := slices.DeleteFunc(slices.Clone(m.attempts), func(a attempt) bool { return a.isFinal && !looksUp })
	groups := side{keyAt: l.localAt[:], open: func(values []string) (*rows, error) {
		return m.open(ctx, append(slices.Clip(keys), keysOf(l.local, values)...), attempts)
	}}
	foreign := side{keyAt: []int{l.start + slices.Index(l.plain.Columns, l.columnOf(l.foreign))}, open: func(values []string) (*rows, error) {
		return l.open(ctx, m, keysOf(l.foreign, values))
	}}
	if isFirst {
		return inTurn(foreign, groups)
	}
	return inTurn(groups, foreign)
}

func keysOf(col *plan.Col, values []string) []source.Keys {
	if values == nil {
		return nil
	}
	return []source.Keys{{Col: col, Values: values}}
}

// open reads the second collection into its place in a row.
func (l *lookup) open(ctx context.Context, m *remote, keys []source.Keys) (*rows, error) {
	own := &remote{reading: l.reading, db: m.db, chain: &chain{scan: l.scan, conds: l.conds}, plain: l.plain, filter: l.narrow(l.conds).filter}
	if !own.isPlain() {
		own.attempts = []attempt{own.filtering()}
	}
	r, err := own.open(ctx, keys, own.attempts)
	if err == nil {
		r.placed = make([][]byte, l.start+len(l.plain.Columns))
		r.placed[len(m.plain.Columns)] = []byte(foreignKind)
	}
	return r, err
}
