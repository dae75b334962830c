package config

import (
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Role is an entry of "roles". What none of its grants names is hidden.
type Role struct {
	At     Position
	Name   string
	Grants []Grant
}

// FactsGrant is the name by which a role speaks of the files under "facts".
const FactsGrant = "facts"

// Grant says what a role sees of the mappings that a name or a pattern stands for.
type Grant struct {
	At      Position
	Pattern string // "*" stands for any text
	IsNone  bool
	Rows    Expression // without Text, every row
	Masks   []Mask
}

// Expression is PostgreSQL's SQL over the columns of a body. It is not parsed yet.
type Expression struct {
	At   Position
	Text string
}

// Mask replaces a column of a body.
type Mask struct {
	Column string
	Expression
}

// Matches reports whether the grant speaks of a mapping.
func (g *Grant) Matches(name string) bool {
	parts := strings.Split(g.Pattern, "*")
	if len(parts) == 1 {
		return name == g.Pattern
	}
	rest, ok := strings.CutPrefix(name, parts[0])
	for _, part := range parts[1 : len(parts)-1] {
		var found bool
		_, rest, found = strings.Cut(rest, part)
		ok = ok && found
	}
	return ok && strings.HasSuffix(rest, parts[len(parts)-1])
}

// specificity is greatest for a name, and for a pattern grows with its fixed text.
func (g *Grant) specificity() int {
	if !strings.Contains(g.Pattern, "*") {
		return 1 << 30
	}
	return len(strings.ReplaceAll(g.Pattern, "*", ""))
}

// contenders returns the most specific grants that match a mapping. A role that has loaded has at most one.
func (r *Role) contenders(mapping string) []*Grant {
	var best []*Grant
	for i := range r.Grants {
		switch g := &r.Grants[i]; {
		case !g.Matches(mapping):
		case best == nil || g.specificity() > best[0].specificity():
			best = []*Grant{g}
		case g.specificity() == best[0].specificity():
			best = append(best, g)
		}
	}
	return best
}

// GrantOf returns the grant that decides about a mapping, or nil if the role sees nothing of it.
func (r *Role) GrantOf(mapping string) *Grant {
	if best := r.contenders(mapping); len(best) == 1 && !best[0].IsNone {
		return best[0]
	}
	return nil
}

// SeesFacts reports whether the role is given the files under "facts", by that name or by "*": all.
func (r *Role) SeesFacts() bool {
	for _, pattern := range []string{FactsGrant, "*"} {
		if i := slices.IndexFunc(r.Grants, func(g Grant) bool { return g.Pattern == pattern }); i >= 0 {
			return r.Grants[i].IsAll()
		}
	}
	return false
}

// IsAll reports whether the grant hides nothing.
func (g *Grant) IsAll() bool { return !g.IsNone && g.Rows.Text == "" && len(g.Masks) == 0 }

func (l *loader) readRoles(v value) {
	for _, e := range v.entries() {
		role := Role{At: e.nameAt, Name: e.name}
		if e.name == "" {
			l.report(e.nameAt.Faultf("a role needs a name"))
		}
		for _, grant := range e.entries() {
			role.Grants = append(role.Grants, grant.grant())
		}
		l.config.Roles = append(l.config.Roles, role)
	}
}

// grant reports whatever is left empty, since a slip must not show more than was meant.
func (e entry) grant() Grant {
	const forms = `Write all, none, or {rows: "CONDITION", columns: {NAME: "EXPRESSION"}}.`
	g := Grant{At: e.nameAt, Pattern: e.name}
	switch {
	case e.isNull() || e.isMap() && len(e.node.Content) == 0:
		e.report(e.nameAt.Faultf("the rule for %s is empty", e.key).WithHint(forms))
	case !e.isMap():
		g.IsNone = e.oneOf("all", "none") != 0
	default:
		for _, field := range e.entries() {
			switch {
			case field.name != "rows" && field.name != "columns":
				e.report(suggesting(field.nameAt.Faultf("%s is not a known key of a rule", field.key), field.name, []string{"columns", "rows"}))
			case field.isNull():
				e.report(field.nameAt.Faultf("%s is empty", field.key).WithHint(forms))
			case field.name == "rows":
				g.Rows = Expression{field.textAt(1), field.text()}
			default:
				g.Masks = field.masks()
			}
		}
	}
	return g
}

func (v value) masks() []Mask {
	var masks []Mask
	for _, e := range v.entries() {
		mask := Mask{e.name, Expression{e.nameAt, "NULL"}}
		if !e.isNull() {
			mask.Text = e.text()
		}
		masks = append(masks, mask)
	}
	return masks
}

// checkRoles runs once the mappings have their names.
func (l *loader) checkRoles() {
	names := []string{FactsGrant}
	for _, m := range l.config.Mappings {
		names = append(names, m.Name)
	}
	// A faulty mapping may be missing, and its rules are not to blame for that.
	hasAllMappings := len(l.faults) == 0
	for i := range l.config.Roles {
		role := &l.config.Roles[i]
		for _, g := range role.Grants {
			switch isMatched := slices.ContainsFunc(names[1:], g.Matches); {
			case isMatched || g.Pattern == "*":
			case g.Pattern == FactsGrant && !g.IsAll() && !g.IsNone:
				l.report(g.At.Faultf("facts have no rows or columns").WithHint("Write all or none."))
			case g.Pattern != FactsGrant && hasAllMappings:
				l.report(suggesting(g.At.Faultf("the role %q has a rule for %q, which names no mapping", role.Name, g.Pattern), g.Pattern, names))
			}
		}
		for _, name := range names[1:] {
			if best := role.contenders(name); len(best) > 1 {
				l.report(best[1].At.Faultf("%q and %q both match the mapping %q, and neither is more specific", best[0].Pattern, best[1].Pattern, name).
					WithHint("Add a rule under the mapping's own name."))
			}
		}
	}
	l.checkRoleUses()
}

// roleUse is a place that names a role.
type roleUse struct {
	at   Position
	name string
}

// roleName returns the role that v names. It is never empty without a fault, since having no role shows everything.
func (v value) roleName() string {
	if v.isNull() {
		v.report(v.at().Faultf("%s needs the name of a role", v.key))
	}
	name := v.text()
	if name != "" {
		v.roleUses = append(v.roleUses, roleUse{v.at(), name})
	}
	return name
}

func (l *loader) checkRoleUses() {
	var roles []string
	for _, role := range l.config.Roles {
		roles = append(roles, role.Name)
	}
	for _, use := range l.roleUses {
		if !slices.Contains(roles, use.name) {
			l.report(suggesting(use.at.Faultf("there is no role %q", use.name), use.name, roles))
		}
	}
}

// attributes reads a user's: each a text, or a list of them.
func (v value) attributes() map[string][]string {
	attributes := map[string][]string{}
	for _, e := range v.entries() {
		attributes[e.name] = []string{}
		for _, item := range e.items() {
			if item.node.Kind != yaml.ScalarNode || strings.ContainsRune(item.node.Value, 0) {
				v.report(item.at().Faultf("an attribute must be a text, or a list of texts"))
			}
			attributes[e.name] = append(attributes[e.name], item.node.Value)
		}
	}
	return attributes
}

// checkUsers resolves may_become. A user whom another may become needs no password.
func (l *loader) checkUsers(withoutPassword []User) {
	var names []string
	exists, isTarget := map[string]bool{}, map[string]bool{}
	for _, user := range l.config.Users {
		names, exists[user.Name] = append(names, user.Name), true
	}
	for _, user := range l.config.Users {
		for _, target := range user.MayBecome {
			isTarget[target] = true
			if !exists[target] {
				l.report(suggesting(user.At.Faultf("the user %q may become %q, who is no user", user.Name, target), target, names))
			}
		}
	}
	for _, user := range withoutPassword {
		if !isTarget[user.Name] {
			l.report(user.At.Faultf(`the user %q has no "password"`, user.Name))
		}
	}
}
