package federation

import (
	"reflect"
	"slices"

	"github.com/risgw/risgw/federation/source"
)

// transfersOf gives each fragment of a wave a transfer, and also those that are waiting if one of these brings their rows.
func (e *execution) transfersOf(wave, waiting []*fragment) []*transfer {
	transfers := e.distinctTransfers(wave)
	served := slices.Clone(wave)
	for _, t := range slices.Clone(transfers) {
		if host := hostOf(t, transfers); host != nil {
			transfers = slices.DeleteFunc(transfers, func(other *transfer) bool { return other == t })
			for _, f := range wave {
				if f.transfer == t {
					f.transfer = host
				}
			}
		}
	}
	for _, f := range waiting {
		if f.transfer == nil && f.isScan() {
			if f.transfer = hostOf(&transfer{scan: scanOf(f), isEmpty: f.isEmpty()}, transfers); f.transfer != nil {
				served = append(served, f)
			}
		}
	}
	for _, f := range served {
		f.settle()
	}
	return transfers
}

// distinctTransfers gives fragments that ask for the same rows one transfer.
func (e *execution) distinctTransfers(fragments []*fragment) []*transfer {
	var transfers []*transfer
	byIdentity := map[string]*transfer{}
	for _, f := range fragments {
		t, identity := transferOf(f)
		if shared := byIdentity[identity]; shared == nil {
			byIdentity[identity], transfers = t, append(transfers, t)
		} else if t.scan != nil {
			widen(shared.scan, t.scan)
		}
		f.transfer = byIdentity[identity]
	}
	return transfers
}

// hostOf finds another transfer that brings the rows of guest, and widens it to the guest's columns.
// The site applies the guest's conditions, as it does with the rows of any scan.
func hostOf(guest *transfer, transfers []*transfer) *transfer {
	if guest.scan == nil || guest.isEmpty {
		return nil
	}
	for _, host := range transfers {
		if host != guest && host.scan != nil && serves(host.scan, guest.scan) {
			widen(host.scan, guest.scan)
			return host
		}
	}
	return nil
}

// serves reports whether host reads every row that guest does, and had better bring the guest's columns too.
// A lookup is cheaper than more columns on every row, which may also keep the source from counting or grouping.
func serves(host, guest *source.Scan) bool {
	if host.Table != guest.Table || !readsAll(host) || !readsAll(guest) {
		return false
	}
	if host.AnyOf != nil && !reflect.DeepEqual(host.AnyOf, guest.AnyOf) {
		return false
	}
	wide, narrow := narrowing(host), narrowing(guest)
	if slices.ContainsFunc(wide, func(c source.Condition) bool { return !hasCondition(narrow, c) }) {
		return false
	}
	looksUp := slices.ContainsFunc(narrow, func(c source.Condition) bool { return c.Op == source.In && !hasCondition(wide, c) })
	return !looksUp || !slices.ContainsFunc(guest.Columns, func(column int) bool { return !slices.Contains(host.Columns, column) })
}

func readsAll(scan *source.Scan) bool { return scan.Limit == 0 && scan.Top == nil }

// narrowing returns the conditions of a scan but those that it can give up to be shared, as few rows fail them.
func narrowing(scan *source.Scan) []source.Condition {
	return slices.DeleteFunc(slices.Clone(scan.Conditions), func(c source.Condition) bool { return c.Op == source.NotNull && readsAll(scan) })
}

func hasCondition(conditions []source.Condition, c source.Condition) bool {
	return slices.ContainsFunc(conditions, func(d source.Condition) bool {
		return c.Column == d.Column && c.Op == d.Op && slices.Equal(c.Values, d.Values)
	})
}

// widen gives a scan the columns of another, and leaves it the conditions that both have.
func widen(scan, other *source.Scan) {
	for _, column := range other.Columns {
		if !slices.Contains(scan.Columns, column) {
			scan.Columns = append(scan.Columns, column)
		}
	}
	scan.Conditions = slices.DeleteFunc(scan.Conditions, func(c source.Condition) bool { return !hasCondition(other.Conditions, c) })
}
