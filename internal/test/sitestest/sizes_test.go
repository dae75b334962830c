package sitestest

import (
	"fmt"
	"strings"
	"testing"
)

func TestRowsOfManyShortTexts(t *testing.T) {
	const columns, rows = 600, 1300
	line := strings.Repeat(",Somewhat dissatisfied", columns-2) + `,"a ""b\, {c}",`
	c := serve(t, `
sources: {survey: survey.csv}
mappings: [{name: survey, source: survey, columns: {id: bigint}, head: ":r/{id} `+list(":q%[1]d {q%[1]d}", columns, " ; ")+` ."}]`,
		"survey.csv", "id,"+list("q%d", columns, ",")+"\n"+list("%d"+line, rows, "\n"))
	result := c.ExecParams(t.Context(), "TABLE mapping.survey", nil, nil, nil, nil).Read()
	if result.Err != nil || len(result.Rows) != rows {
		t.Fatalf("got %d rows, %v", len(result.Rows), result.Err)
	}
	if last := result.Rows[rows-1][columns-2:]; string(last[0]) != "Somewhat dissatisfied" || string(last[1]) != `a "b\, {c}` || last[2] != nil {
		t.Errorf("got %q", last)
	}
}

func TestLongNamesThatBeginAlike(t *testing.T) {
	name := "How satisfied were you with the service that you received at our shop (%s)"
	staff, price := fmt.Sprintf(name, "staff"), fmt.Sprintf(name, "price")
	c := serve(t, fmt.Sprintf(`
sources: {survey: survey.csv}
mappings: [{name: survey, source: survey, head: ':r/{id} :staff {"%s"} ; :price {"%s"} .'}]`, staff, price),
		"survey.csv", "id,"+staff+","+price+"\n1,good,bad\n")
	c.expect("SELECT * FROM ris_query('SELECT ?a ?b { ?r :staff ?a ; :price ?b }')", "good bad")
	c.expect(fmt.Sprintf(`SELECT "%s_1", "%[1]s_2" FROM mapping.survey`, name[:61]), "good bad")
	c.expectPart(`SELECT "`+price+`" FROM mapping.survey`, "does not exist")
}

func TestAllTheParametersThatTheProtocolHas(t *testing.T) {
	c := serve(t, `
sources: {s: s.csv}
mappings: [{name: s, source: s, columns: {id: bigint}, head: ":k/{id} :x {x} ."}]`, "s.csv", "id,x\n1,it's\n")
	const most = 65535
	params := make([][]byte, most)
	for i := range params {
		params[i] = fmt.Append(nil, i)
	}
	for _, more := range []string{"", " AND current_user <> ''"} {
		query := "SELECT x FROM mapping.s WHERE id IN (" + list("$%d", most, ",") + ")" + more
		if result := c.ExecParams(t.Context(), query, params, nil, nil, nil).Read(); fmt.Sprintf("%s", result.Rows) != "[[it's]]" {
			t.Errorf("with %q: got %s, %v", more, result.Rows, result.Err)
		}
	}
	const many = 1700
	c.expect("PREPARE p (int"+strings.Repeat(", int", many-1)+") AS SELECT x, $1700 FROM mapping.s WHERE id IN ("+list("$%d", many, ",")+")", "")
	c.expect("EXECUTE p ("+list("%d", many, ",")+")", "it's 1700")
}
