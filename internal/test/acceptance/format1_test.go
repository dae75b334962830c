package acceptance

import (
	"encoding/json"
	"io/fs"
	"maps"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/command/bootstrap"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

// testdata/format1 holds what users of the first release have stored. That release wrote the folder bootstrapped, left
// engine.sql in the engine database of the folder written, and gave the answers in the JSON file beside each folder.
// None of it may be changed to make a test pass.
var format1 = os.DirFS("testdata/format1")

func readFormat1(t *testing.T, name string) []byte {
	t.Helper()
	data, err := fs.ReadFile(format1, name)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func format1Files(t *testing.T, folder string) map[string]string {
	t.Helper()
	files := map[string]string{}
	err := fs.WalkDir(format1, folder, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			files[strings.TrimPrefix(path, folder+"/")] = string(readFormat1(t, path))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return files
}

// answersAsReleased compares the tables, their columns and keys, and their rows.
func (c *client) answersAsReleased(t *testing.T, folder string) {
	t.Helper()
	var answers map[string][]string
	if err := json.Unmarshal(readFormat1(t, folder+".json"), &answers); err != nil || len(answers) < 10 {
		t.Fatal(err, answers)
	}
	for _, sql := range slices.Sorted(maps.Keys(answers)) {
		result, err := c.run(t, sql)
		if err != nil {
			t.Errorf("%s: %v", sql, err)
		}
		var lines []string
		for _, row := range result.Rows {
			cells := make([]string, len(row))
			for i, cell := range row {
				cells[i] = string(cell)
			}
			lines = append(lines, strings.Join(cells, "|"))
		}
		same(t, sql, sorted(lines), answers[sql])
	}
}

func TestFormat1OpensWhole(t *testing.T) {
	var documents map[string]json.RawMessage
	if err := json.Unmarshal(readFormat1(t, "app.json"), &documents); err != nil {
		t.Fatal(err)
	}
	shop := pgtest.Database(t, string(readFormat1(t, "shop.sql")))
	t.Setenv("FORMAT1_SHOP", shop)
	t.Setenv("FORMAT1_APP", mongotest.Database(t, map[string]string{"profiles": string(documents["profiles"]), "orders": string(documents["orders"])}))
	t.Run("written by hand, with an engine of its own", func(t *testing.T) {
		_, engine := pgtest.Server(t, string(readFormat1(t, "engine.sql")))
		t.Setenv("FORMAT1_ENGINE", engine)
		serveFiles(t, format1Files(t, "written")).answersAsReleased(t, "written")
	})
	t.Run("bootstrapped, and then updated", func(t *testing.T) {
		c := serveFiles(t, format1Files(t, "bootstrapped"))
		c.answersAsReleased(t, "bootstrapped")
		const customers = "SELECT iri, name, email, tags FROM class.customer"
		before := c.rows(t, customers)
		pgtest.Exec(t, shop, "ALTER TABLE customers ADD tier text DEFAULT 'plain'")
		project, err := bootstrap.Update(t.Context(), c.Dir, bootstrap.Options{})
		if err != nil {
			t.Fatal(err)
		}
		c.reload(t, project.Files)
		c.expect(t, customers, before...)
		// :tier has the domain :Profile there, so the customers must not be given it.
		c.expect(t, "SELECT DISTINCT customer_tier, (SELECT count(*) FROM profile) FROM class.customer", "plain 2")
	})
}
