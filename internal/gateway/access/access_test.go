package access

import (
	"slices"
	"strings"
	"testing"

	"github.com/xdg-go/scram"

	"github.com/risgw/risgw/internal/config"
)

func policy(t testing.TB, text string, tables ...string) *Policy {
	t.Helper()
	cfg, err := config.Parse(text, "risgw.yaml")
	if err != nil {
		t.Fatal(err)
	}
	p, err := New(cfg, func(schema, name string) bool { return slices.Contains(tables, schema+"."+name) })
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func TestTables(t *testing.T) {
	tables := []string{"public.a", "class.a", "class.b", "mapping.c", "ris.activity"}
	for list, want := range map[string][]bool{
		"[]":                    {false, false, false, false, false},
		"[absent]":              {false, false, false, false, false},
		"[a, c, activity]":      {true, false, false, true, false},
		"[class.*, ris.*]":      {false, true, true, false, true},
		"[class.a, property.b]": {false, true, false, false, false},
	} {
		user, err := policy(t, "users: {ann: {password: x, tables: "+list+"}}", tables...).Check("ann", "x")
		if err != nil {
			t.Fatal(err)
		}
		for i, table := range tables {
			schema, name, _ := strings.Cut(table, ".")
			if got := user.CheckTable(schema, name) == nil; got != want[i] {
				t.Errorf("%s allows %s: %v", list, table, got)
			}
		}
		if user.CheckGraph("SPARQL") == nil {
			t.Errorf("%s allows SPARQL", list)
		}
	}
}

func TestAnUnknownNameGetsALastingChallenge(t *testing.T) {
	factors := func(name string) string {
		challenge, err := policy(t, "users: {ann: {password: x}}").Exchange(name).Challenge(plainMechanism, "n,,n=,r=abc")
		if err != nil {
			t.Fatal(err)
		}
		_, rest, _ := strings.Cut(challenge, ",")
		return rest
	}
	if eve, again, ann := factors("eve"), factors("eve"), factors("ann"); eve != again || eve == ann || len(eve) != len(ann) {
		t.Errorf("got %s and %s for an unknown name, and %s for a user", eve, again, ann)
	}
}

func TestAPasswordThatSASLprepRefusesIsTakenAsItIs(t *testing.T) {
	const password = "bell\a"
	verifier, err := Verifier(password)
	if err != nil {
		t.Fatal(err)
	}
	exchange := policy(t, "users: {ann: {password: '"+verifier+"'}}").Exchange("ann")
	client, _ := scram.SHA256.NewClientUnprepped("", password, "")
	conversation := client.NewConversation()
	first, _ := conversation.Step("")
	challenge, _ := exchange.Challenge(plainMechanism, first)
	final, _ := conversation.Step(challenge)
	if user, _, err := exchange.Verify(final); err != nil || user.Name != "ann" {
		t.Errorf("got %v, %v", user, err)
	}
}

func FuzzExchange(f *testing.F) {
	p := policy(f, "users: {ann: {password: x}}")
	f.Add("n,,n=,r=abc", "c=biws,r=NONCE,p=AAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=")
	f.Add("y,,n=a=2C,r=abc", "c=eSws,r=NONCE,p=")
	f.Add("p=tls-server-end-point,a=root,n=,r=", "")
	f.Fuzz(func(t *testing.T, first, final string) {
		exchange := p.Exchange("ann")
		challenge, _ := exchange.Challenge(plainMechanism, first)
		nonce, _, _ := strings.Cut(challenge, ",")
		if user, _, err := exchange.Verify(strings.Replace(final, "r=NONCE", nonce, 1)); user != nil || err == nil {
			t.Errorf("%q and %q let a client in", first, final)
		}
	})
}
