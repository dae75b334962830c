package config_test

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/risgw/risgw/internal/config"
)

func TestFileDialect(t *testing.T) {
	cfg, err := config.Parse(`sources: {s: {file: a.csv, encoding: CP932, delimiter: "\t", decimal: ","}}`, "risgw.yaml")
	if want := (config.Dialect{Encoding: "shift_jis", Delimiter: "\t", Decimal: ","}); err != nil || cfg.Sources[0].Dialect != want || cfg.Sources[0].Path != "a.csv" {
		t.Errorf("got %+v, %v", cfg, err)
	}
	for entry, want := range map[string]string{
		"{file: a.csv, encoding: klingon}": "not a known encoding",
		"{file: a.csv, delimiter: ab}":     "one character",
		"{file: a.csv, decimal: x}":        "decimal",
		"{file: 'redis://h'}":              `have a "file"`,
		"{}":                               `have a "file"`,
	} {
		if _, err := config.Parse("sources: {s: "+entry+"}", "risgw.yaml"); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s gave %v, want %s", entry, err, want)
		}
	}
}

func TestLoadPartialKeepsWhatIsSound(t *testing.T) {
	path := filepath.Join(t.TempDir(), "risgw.yaml")
	if err := os.WriteFile(path, []byte("sources: {good: a.csv, bad: a.xls}"), 0o600); err != nil {
		t.Fatal(err)
	}
	if cfg, err := config.LoadPartial(path); err == nil || len(cfg.Sources) != 1 {
		t.Errorf("got %+v, %v", cfg, err)
	}
}
