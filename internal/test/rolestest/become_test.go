package rolestest

import (
	"strings"
	"testing"
)

func TestSetRole(t *testing.T) {
	s := startShop(t, shopUsers)
	pool := as(t, s.Server, "pool")
	for _, step := range [][2]string{
		{amounts, ""},
		{"SET ROLE ann", ""}, {amounts, "10"}, {"SHOW ROLE", "ann"},
		{"SET role TO 'bob'; SELECT count(*) FROM class.large", "2"},
		{"RESET ALL; " + amounts, "20 30"},
		{"SET ROLE boss", "error 42501"}, {"SET ROLE nobody", "error 42501"}, {"SELECT set_config('role', 'boss', false)", "error "}, {amounts, "20 30"},
		{"RESET ROLE; " + amounts, ""}, {"SHOW ROLE", "none"},
		{"SET ROLE ann", ""}, {"DISCARD ALL", ""}, {amounts, ""},
		{"SET ROLE ann", ""}, {"SET SESSION AUTHORIZATION DEFAULT; RESET ALL", ""}, {amounts, ""},
		{"SET ROLE ann; SET ROLE NONE; " + amounts, ""},

		{"BEGIN; SET LOCAL ROLE ann; " + amounts, "10"}, {"COMMIT; " + amounts, ""},
		{"BEGIN; SET ROLE ann; ROLLBACK; " + amounts, ""},
		{"BEGIN; SET ROLE ann; SAVEPOINT a; SET ROLE bob; ROLLBACK TO a; COMMIT", ""}, {amounts, "10"},
		{"SET ROLE bob; SELECT 1/0", "error 22012"}, {amounts, "10"},
		{"SET LOCAL ROLE bob", ""}, {amounts, "10"},
		{"PREPARE p AS " + amounts + "; EXECUTE p", "10"}, {"SET ROLE bob; EXECUTE p", "20 30"},
	} {
		pool.expect(step[0], step[1])
	}

	// A driver prepares both statements once.
	for name, text := range map[string]string{"ann": "SET ROLE ann", "bob": "SET ROLE bob", "amounts": amounts} {
		if _, err := pool.Prepare(t.Context(), name, text, nil); err != nil {
			t.Fatal(err)
		}
	}
	for _, step := range [][2]string{{"ann", ""}, {"amounts", "10"}, {"bob", ""}, {"amounts", "20 30"}} {
		result := pool.ExecPrepared(t.Context(), step[0], nil, nil, nil).Read()
		if got := strings.Join(linesOf(result), " "); got != step[1] || result.Err != nil {
			t.Errorf("%s: got %q, %v", step[0], got, result.Err)
		}
	}

	as(t, s.Server, "ann").expect("SET ROLE bob", "error 42501")
	if _, err := connect(t, s.Server, "bob", ""); err == nil {
		t.Error("a user without a password has logged in")
	}

	s.reload(t, strings.Replace(shopUsers, "[US, Asia]", "Asia", 1))
	pool.expect("EXECUTE p", "30")
	s.reload(t, strings.Replace(strings.Replace(shopUsers, "[ann, bob]", "[ann]", 1), "bob: {", "bob: {password: x, ", 1))
	pool.expect(amounts, "error 42501")
	if !pool.IsClosed() {
		t.Error("a connection goes on, though it may no longer be the user that it has become")
	}
}

func TestTablesNarrowARole(t *testing.T) {
	s := startShop(t, shopUsers)
	kiosk := as(t, s.Server, "kiosk")
	kiosk.expect(amounts, "20")
	kiosk.expect("TABLE class.large", "error 42501")
	expectAmounts(t, s.Server, "403", "user", "kiosk")
}
