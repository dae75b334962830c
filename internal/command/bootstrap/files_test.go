package bootstrap_test

import (
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/xuri/excelize/v2"

	"github.com/risgw/risgw/internal/command/bootstrap"
)

func TestFiles(t *testing.T) {
	type trip struct {
		Customer int64    `parquet:"customer_id"`
		Fare     int64    `parquet:"fare,decimal(2:9)"`
		Stops    []string `parquet:"stops,list"`
	}
	dir := t.TempDir()
	at := func(name string) string { return filepath.Join(dir, name) }
	book := excelize.NewFile()
	_, err := book.NewSheet("Regions")
	_, other := book.NewSheet("Empty")
	if err := errors.Join(err, other, book.SetSheetName("Sheet1", "2026"),
		book.SetSheetRow("2026", "A1", &[]any{"Targets", "draft"}), book.SetSheetRow("2026", "A3", &[]any{"Region", "Due", "Amount"}),
		book.SetSheetRow("2026", "A4", &[]any{"N", time.Date(2026, 3, 31, 0, 0, 0, 0, time.UTC), 19.99}),
		book.SetSheetRow("Regions", "A1", &[]any{"Code", "Name"}), book.SetSheetRow("Regions", "A2", &[]any{"N", "North"}), book.SaveAs(at("targets.xlsx")),
		parquet.WriteFile(at("a.parquet"), []trip{{1, 1250, []string{"x", "y"}}}), parquet.WriteFile(at("b.parquet"), []trip{{3, 700, nil}}),
		os.WriteFile(at("customers.csv"), []byte("Export of 1 May\nID;Zip;Limit incl. VAT;Since;Born;Active;Password\n"+
			"1;01067;1.200,50;31.01.2024;01/02/1990;yes;a\n2;80331;3;01.02.2024;;no;b\n3;10115;;;;no;c\n"), 0o600),
		os.WriteFile(at("orders.jsonl"), []byte(`{"order_id": "a", "customer": 3, "to": {"city": "Ulm"}, "lines": [{"qty": 2}, {"qty": 5}]}`), 0o600),
	); err != nil {
		t.Fatal(err)
	}
	s := serve(t, bootstrap.Options{Sample: 2, Sources: []string{
		"crm=" + at("customers.csv"), "web=" + at("orders.jsonl"), "trips=" + at("*.parquet"), "plan=" + at("targets.xlsx"),
	}})
	s.answers(t, map[string]string{
		"select zip, limit_incl_vat, since, born, active from class.customer where id = 1":                        "01067 1200.50 2024-01-31 01/02/1990 t",
		"SELECT ?zip (SUM(?n) AS ?sum) { ?o :customer/:zip ?zip ; :toCity 'Ulm' ; :lines/:qty ?n } GROUP BY ?zip": "10115 7",
		"SELECT ?zip ?fare { [] a :Trip ; :customer/:zip ?zip ; :fare ?fare }":                                    "01067 12.50; 10115 7.00",
		"SELECT ?stop { [] :stops ?stop }":                                                                        "x; y",
		"SELECT ?name ?due ?amount { [] :region/:name ?name ; :due ?due ; :amount ?amount }":                      "North 2026-03-31 19.99",
		"SELECT ?password { [] :password ?password }":                                                             "",
	})
	s.passesCheck(t)
	for _, want := range []string{"Born is read as text: a date could have its day or its month first", "identified by its place", "the sheet is left out", "may hold passwords"} {
		if !strings.Contains(strings.Join(s.Notes, "\n"), want) {
			t.Errorf("no note says %q", want)
		}
	}

	t.Chdir(dir)
	project, err := bootstrap.Run(t.Context(), bootstrap.Options{Sources: []string{"crm=customers.csv"}, Out: "ris"})
	if err != nil || !strings.Contains(project.Files["risgw.yaml"], "crm: ../customers.csv") {
		t.Errorf("got %v, %v", project, err)
	}
}
