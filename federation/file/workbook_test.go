package file

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/risgw/risgw/federation/source/sourcetest"
	"github.com/risgw/risgw/internal/config"
)

// targets returns a workbook with a hidden sheet, then a table under a title, then another sheet.
func targets(t *testing.T, from1904 bool) string {
	t.Helper()
	book := excelize.NewFile()
	var faults []error
	try := func(_ int, err error) { faults = append(faults, err) }
	styled := func(from, to, code string) {
		style, err := book.NewStyle(&excelize.Style{CustomNumFmt: &code})
		faults = append(faults, err, book.SetCellStyle("Plan", from, to, style))
	}
	try(book.NewSheet("Plan"))
	try(book.NewSheet("2026"))
	book.SetActiveSheet(1)
	day := time.Date(2024, 1, 31, 0, 0, 0, 0, time.UTC)
	faults = append(faults, book.SetWorkbookProps(&excelize.WorkbookPropsOptions{Date1904: &from1904}), book.SetSheetVisible("Sheet1", false),
		book.SetSheetRow("Plan", "A1", &[]any{"Targets", "as of", day}),
		book.SetSheetRow("Plan", "B3", &[]any{"Name", "Unit Price", "Since", "Zip", "Opens", "Active"}),
		book.SetSheetRow("Plan", "B4", &[]any{"Café", 1.234, day, 1067, 0.375, true, nil, "a note"}),
		book.SetSheetRow("Plan", "B6", &[]any{nil, 0.1 + float64(float32(0.25)) - 0.05, day.Add(13*time.Hour + 5*time.Minute), "EC1", nil, "no"}),
		book.SetCellRichText("Plan", "B6", []excelize.RichTextRun{{Text: "two ", Font: &excelize.Font{Bold: true}}, {Text: "runs"}}),
		book.SetSheetRow("Plan", "B7", &[]any{"Total", 1.534}), book.SetCellValue("Plan", "I5", "another note"),
		book.SetSheetRow("2026", "A1", &[]any{"name", "unit_price", "since"}),
		book.SetSheetRow("2026", "A2", &[]any{"x", nil, 45322}), book.SetCellFormula("2026", "B2", "1+1"))
	styled("C4", "C7", `[Red]#,##0.0 "days"`)
	styled("D4", "D4", `[$-407]d\. mmmm yyyy`)
	styled("E4", "E4", "00000")
	styled("F4", "F4", "h:mm AM/PM")
	saved, err := book.WriteToBuffer()
	if err := errors.Join(append(faults, err)...); err != nil {
		t.Fatal(err)
	}
	return saved.String()
}

func TestWorkbooks(t *testing.T) {
	for _, from1904 := range []bool{false, true} {
		f, body := open(t, "a.xlsx", targets(t, from1904), config.Dialect{}, "columns: {name: text, unit_price: numeric, since: timestamp, zip: text, opens: text, active: boolean}")
		got := sourcetest.Expect(t, f, sourcetest.All(body), "Café|1.234|2024-01-31 00:00:00|01067|09:00:00|t", "two runs|0.3|2024-01-31 13:05:00|EC1|∅|f")
		if want := `mapping "m": line 7 holds the totals of the rows above it, and was left out`; got.Warnings != want {
			t.Errorf("got warnings %q", got.Warnings)
		}
	}
	f, body := open(t, "a.xlsx", targets(t, false), config.Dialect{Sheet: "2026"}, prices)
	if got := sourcetest.Read(t, f, sourcetest.All(body)); !strings.Contains(got.Warnings, "serial number") || !strings.HasPrefix(got.Rows, "x|∅|∅") {
		t.Errorf("got %+v", got)
	}
}

func TestACoverSheetIsPassedOver(t *testing.T) {
	book := repacked(t, targets(t, false), func(string) string {
		return `<worksheet><sheetData><row><c t="inlineStr"><is><t>Read me</t></is></c></row></sheetData></worksheet>`
	})
	f, body := open(t, "a.xlsx", book, config.Dialect{}, "columns: {name: text, since: {type: date, format: serial}, n: {path: $row, type: bigint}, in: {path: $file}}")
	sourcetest.Expect(t, f, sourcetest.All(body), "x|2024-01-31|1|a.xlsx")
}

// repacked returns a workbook in which a function has changed the sheet "Plan".
func repacked(t *testing.T, book string, edit func(sheet string) string) string {
	t.Helper()
	from, _ := zip.NewReader(strings.NewReader(book), int64(len(book)))
	var saved bytes.Buffer
	to := zip.NewWriter(&saved)
	for _, part := range from.File {
		r, _ := part.Open()
		data, _ := io.ReadAll(r)
		if part.Name == "xl/worksheets/sheet2.xml" {
			data = []byte(edit(string(data)))
		}
		w, _ := to.Create(part.Name)
		if _, err := w.Write(data); err != nil {
			t.Fatal(err)
		}
	}
	to.Close()
	return saved.String()
}

func TestDamagedWorkbooksAreNamed(t *testing.T) {
	book := targets(t, false)
	for i, c := range [][3]string{
		{"", "", "the file is empty"},
		{"name,unit_price\n", "", "is no .xlsx workbook"},
		{book[:len(book)/2], "", "damaged"},
		{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "", "encrypted, or in the old format"},
		{book, "2027", `no sheet "2027"`},
		{book, "sheet1", "empty"},
		{repacked(t, book, func(s string) string { before, _, _ := strings.Cut(s, `<row r="6"`); return before }), "", "damaged"},
		{repacked(t, book, func(s string) string { return strings.Replace(s, `r="C4"`, `r="ZZZZ4"`, 1) }), "", "damaged"},
		{repacked(t, book, func(s string) string { return s + strings.Repeat(" ", largestSmallPart) }), "", "decompression bomb"},
	} {
		f, body := open(t, "a.xlsx", c[0], config.Dialect{Sheet: c[1]}, prices)
		if got := fmt.Sprint(sourcetest.Read(t, f, sourcetest.All(body)).Err); !strings.HasPrefix(got, `source "s": a.xlsx: `) || !strings.Contains(got, c[2]) {
			t.Errorf("%d: got %s, want %s", i, got, c[2])
		}
	}
}
