package bootstrap_test

import (
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/command/bootstrap"
	"github.com/risgw/risgw/internal/test/testenv/mongotest"
	"github.com/risgw/risgw/internal/test/testenv/pgtest"
)

const shop = `
	CREATE TABLE city (id int PRIMARY KEY, city text);
	CREATE TABLE address (id int PRIMARY KEY, city_id int REFERENCES city);
	CREATE TABLE products (id int PRIMARY KEY, name text);
	CREATE TABLE customers (id int PRIMARY KEY, name text, email text, salary int, tags text[], liked_product_ids int[]);
	COMMENT ON COLUMN products.name IS 'As on the label';
	INSERT INTO city VALUES (1, 'Oslo'); INSERT INTO address VALUES (1, 1); INSERT INTO products VALUES (10, 'Light');
	INSERT INTO customers VALUES (1, 'Ada', 'a@shop', 9, '{b,a,NULL}', '{10}'), (2, 'Bo', NULL, 8, NULL, '{}')`

func app(t *testing.T) string {
	return mongotest.Database(t, map[string]string{
		"profiles": `[{"_id": 7, "cid": 1, "email": "a@app", "tier": "gold", "home": {"type": "Point", "coordinates": [10.75, 9.5]}}]`,
		"orders":   `[{"_id": 5, "customerId": 1, "lines": [{"qty": 2}]}, {"_id": 6, "customerId": 2}]`,
	})
}

func TestClassTablesOfTwoSources(t *testing.T) {
	crm := pgtest.Database(t, "CREATE TABLE scores (customer_id int PRIMARY KEY, score int); INSERT INTO scores VALUES (2, 50)")
	trips := filepath.Join(t.TempDir(), "trips.jsonl")
	if err := os.WriteFile(trips, []byte(`{"id": 1, "route": {"type": "LineString", "coordinates": [[2, 1], [0, 3]]}}`), 0o600); err != nil {
		t.Fatal(err)
	}
	s := serve(t, bootstrap.Options{Sources: []string{"app=" + app(t), "shop=" + pgtest.Database(t, shop), "crm=" + crm, "trips=" + trips}})
	comment := func(table string) string {
		return "select col_description(attrelid, attnum) from pg_attribute where attname = 'name' and attrelid = 'class." + table + "'::regclass"
	}
	s.answers(t, map[string]string{
		"select iri, email, profile_email, tier, score from class.customer":                      "e:customer/1 a@shop a@app gold ; e:customer/2    50",
		"select iri from class.profile":                                                          "e:customer/1",
		`select iri, customer from class."order"`:                                                "e:order/5 e:customer/1; e:order/6 e:customer/2",
		`select iri, "order" from class.order_line`:                                              "e:order_line/5/0 e:order/5",
		"select tags, liked_product from class.customer":                                         "{a,b} {e:product/10}; {} {}",
		"select home_longitude, home_latitude, route_coordinates from class.profile, class.trip": "10.75 9.5 [[2, 1], [0, 3]]",
		"select city_name from class.city":                                                       "Oslo",
		"ASK { ?p rdfs:domain ?c }":                                                              "f",
		comment("customer"):                                                                      "From customers.name.",
		comment("product"):                                                                       "As on the label",
		`select confrelid::regclass from pg_constraint where conrelid = 'class."order"'::regclass and contype = 'f'`: "customer",
	})
	s.notes(t, "profiles.cid is one-to-one with :Customer in shop", "scores.customer_id is one-to-one with :Customer")
	s.passesCheck(t)
}

// update runs one on the served folder, and serves what it gives.
func (s *served) update(t *testing.T, sources ...string) {
	t.Helper()
	project, err := bootstrap.Update(t.Context(), s.Dir, bootstrap.Options{Sources: sources})
	if err != nil {
		t.Fatal(err)
	}
	for name, text := range project.Files {
		before, _ := os.ReadFile(filepath.Join(s.Dir, name))
		if rest := text; name != "bootstrap.json" {
			for line := range strings.Lines(string(before)) {
				var isKept bool
				if _, rest, isKept = strings.Cut(rest, strings.TrimRight(line, "\r\n")); !isKept {
					t.Fatalf("%s has lost the line %q:\n%s", name, line, text)
				}
			}
		}
	}
	s.Project = project
	if err := s.Reload(t, project.Files); err != nil && !strings.Contains(strings.Join(project.Notes, "\n"), "was not found") {
		t.Fatal(err, project.Files)
	}
}

func TestUpdate(t *testing.T) {
	for _, hasRecord := range []bool{true, false} {
		t.Run(map[bool]string{true: "with its record", false: "without"}[hasRecord], func(t *testing.T) {
			db, documents := pgtest.Database(t, shop), mongotest.Database(t, map[string]string{"orders": `[{"_id": 5, "customerId": 1, "lines": [{"qty": 2}]}]`})
			s := serve(t, bootstrap.Options{Sources: []string{"shop=" + db, "app=" + documents}})
			edit := strings.NewReplacer(":email {email} ;\n        :salary {salary} .", ":mail {email} . # and no more",
				":product/{", ":item/{", "FROM public.customers\n", "FROM public.customers\n    WHERE id < 3\n")
			files := maps.Clone(s.Files)
			entries := strings.Split(edit.Replace(files["mappings/shop.yaml"]), "\n\n")
			files["mappings/shop.yaml"] = strings.ReplaceAll(strings.Join(entries[1:], "\n\n"), "\n", "\r\n") // without the addresses
			if err := s.Reload(t, files); err != nil {
				t.Fatal(err)
			}
			if !hasRecord {
				if err := os.Remove(filepath.Join(s.Dir, "bootstrap.json")); err != nil {
					t.Fatal(err)
				}
			}
			if s.update(t); len(s.Files) != 1 {
				t.Fatalf("nothing is new, but the files are %v", s.Files)
			}

			pgtest.Exec(t, db, `ALTER TABLE customers ADD "Born On" date DEFAULT '1990-01-02', ADD qty int DEFAULT 3; ALTER TABLE address ADD street text;
				INSERT INTO customers (id) VALUES (3);
				CREATE TABLE customer (id int PRIMARY KEY, name text, product_id int REFERENCES products); INSERT INTO customer VALUES (1, 'new', 10)`)
			mongotest.Insert(t, documents, map[string]string{"orders": `[{"_id": 6, "paid": true, "lines": [{"note": "n"}], "codes": [1]}]`})
			s.update(t, "crm="+pgtest.Database(t, "CREATE TABLE calls (id int PRIMARY KEY, customer_id int); INSERT INTO calls VALUES (1, 2)"))
			s.answers(t, map[string]string{
				"select name, mail, born_on, qty from class.customer":                                              "Ada a@shop 1990-01-02 3; Bo  1990-01-02 3",
				"select iri, name, product from class.shop_customer":                                               "e:shop_customer/1 new e:item/10",
				`select paid, codes from class."order"`:                                                            " {}; t {1}",
				"select note from class.order_line":                                                                "; n",
				"select customer from class.call":                                                                  "e:customer/2",
				"ASK { { [] :salary [] } UNION { [] :email [] } UNION { [] a :Address } UNION { [] :street [] } }": "f",
				"select col_description(attrelid, attnum) from pg_attribute where attname = 'qty' and attrelid = 'class.customer'::regclass": "From customers.qty.",
			})
			if s.update(t); len(s.Files) != 1 {
				t.Fatalf("nothing is new, but the files are %v", s.Files)
			}

			pgtest.Exec(t, db, `ALTER TABLE customers DROP "Born On", DROP salary; DROP TABLE customer, address`)
			s.update(t)
			s.notes(t, `shop: public.customer was not found; the mapping "customer"`, `customers.Born On was not found; the mapping "customers"`)
			if notes := strings.Join(s.Notes, "\n"); strings.Count(notes, "was not found") != 2 {
				t.Error(notes)
			}
		})
	}
}
