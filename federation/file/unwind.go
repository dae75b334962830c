package file

import (
	"slices"
	"strconv"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/risgw/risgw/federation/source/cell"
	"github.com/risgw/risgw/internal/model/schema"
)

// An unwinder makes rows of valid JSON objects.
type unwinder struct {
	unwind  []string
	fields  cell.Fields // a nil one is not read
	row     []value
	entered []element // the document, then the current element of each unwound array
}

type element struct {
	value    gjson.Result
	position int
	members  []member // of an object, so that it is parsed once for all fields
}

type member struct {
	key   string
	value gjson.Result
}

func newUnwinder(unwind []string, fields cell.Fields, row []value) *unwinder {
	return &unwinder{unwind: unwind, fields: fields, row: row, entered: make([]element, 1+len(unwind))}
}

// rows sets u.row to each row of an object in turn, and calls yield.
func (u *unwinder) rows(object string, yield func() error) error {
	return u.enter(0, gjson.Parse(object), 0, yield)
}

// enter unwinds the arrays that are left. A missing one, a null or an empty one gives no row.
func (u *unwinder) enter(level int, v gjson.Result, position int, yield func() error) (err error) {
	u.entered[level] = element{v, position, appendMembers(u.entered[level].members[:0], v)}
	if level == len(u.unwind) {
		for i, f := range u.fields {
			if f != nil {
				u.row[i] = valueOf(u.find(level, f.Path), f.Type)
			}
		}
		return yield()
	}
	switch found := u.find(level, u.unwind[level]); {
	case found.IsArray():
		position := -1
		found.ForEach(func(_, each gjson.Result) bool {
			position++
			err = u.enter(level+1, each, position, yield)
			return err == nil
		})
	case found.Type != gjson.Null:
		err = u.enter(level+1, found, 0, yield)
	}
	return err
}

func appendMembers(members []member, v gjson.Result) []member {
	if v.IsObject() {
		v.ForEach(func(key, each gjson.Result) bool {
			members = append(members, member{key.Str, each})
			return true
		})
	}
	return members
}

// find returns the value at a path, starting from the innermost element that lies on it.
func (u *unwinder) find(level int, path string) gjson.Result {
	for ; level > 0; level-- {
		e := &u.entered[level]
		switch rest, ok := strings.CutPrefix(path, u.unwind[level-1]); {
		case ok && rest == ".$index":
			return gjson.Result{Type: gjson.Number, Raw: strconv.Itoa(e.position)}
		case ok && (rest == "" || rest[0] == '.'):
			return follow(e.value, e.members, strings.TrimPrefix(rest, "."))
		}
	}
	return follow(u.entered[0].value, u.entered[0].members, path)
}

// follow returns an array that the path asks for a field, which then fits no column.
func follow(v gjson.Result, members []member, path string) gjson.Result {
	for path != "" {
		step, rest, _ := strings.Cut(path, ".")
		if v.IsArray() {
			if position, err := strconv.Atoi(step); err != nil {
				return v
			} else if v = v.Get(strconv.Itoa(position)); position < 0 {
				return gjson.Result{}
			}
		} else if whole := lastMember(members, path); whole.Exists() { // a key may have dots
			return whole
		} else {
			v = lastMember(members, step)
		}
		if path = rest; path != "" {
			members = appendMembers(nil, v)
		}
	}
	return v
}

func lastMember(members []member, key string) gjson.Result {
	for i := range slices.Backward(members) {
		if members[i].key == key {
			return members[i].value
		}
	}
	return gjson.Result{}
}

func valueOf(v gjson.Result, t schema.Type) value {
	switch {
	case v.Type == gjson.Null:
		return value{}
	case t == schema.JSON:
		return value{written, v.Raw}
	case v.Type == gjson.String:
		return value{written, v.Str}
	case v.Type == gjson.Number:
		return value{number, v.Raw}
	case v.IsBool():
		return value{boolean, v.Raw}
	case v.IsArray():
		return value{kind: array}
	}
	return value{kind: other}
}
