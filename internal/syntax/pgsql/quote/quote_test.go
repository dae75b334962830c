package quote

import "testing"

func TestIdent(t *testing.T) {
	for name, want := range map[string]string{
		"name": "name", "_a1": "_a1", "": `""`, "1a": `"1a"`, "Name": `"Name"`, "a b": `"a b"`,
		`a"b`: `"a""b"`, "é": `"é"`, "a$": `"a$"`, "order": `"order"`, "time": `"time"`, "left": `"left"`,
	} {
		if got := Ident(name); got != want {
			t.Errorf("Ident(%q) = %s, want %s", name, got, want)
		}
	}
}

func TestLiteral(t *testing.T) {
	for text, want := range map[string]string{
		"": `''`, "Bo's": `'Bo''s'`, `a\'`: `E'a\\'''`, "a\x001": `E'a\0001'`, "é\n": "'é\n'",
	} {
		if got := Literal(text); got != want {
			t.Errorf("Literal(%q) = %s, want %s", text, got, want)
		}
	}
}
