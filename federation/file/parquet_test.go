package file

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"
	"github.com/parquet-go/parquet-go/format"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/sourcetest"
	"github.com/risgw/risgw/internal/config"
)

func parquetOf[T any](t *testing.T, rows []T, options ...parquet.WriterOption) string {
	t.Helper()
	var saved bytes.Buffer
	if err := parquet.Write(&saved, rows, options...); err != nil {
		t.Fatal(err)
	}
	return saved.String()
}

func TestParquetTypes(t *testing.T) {
	type row struct {
		ID    uint64    `parquet:"id"`
		Name  *string   `parquet:"Full Name"`
		Price int64     `parquet:"price,decimal(2:10)"`
		Rate  float32   `parquet:"rate"`
		Day   int32     `parquet:"day,date"`
		At    time.Time `parquet:"at,timestamp(nanosecond)"`
		Key   [16]byte  `parquet:"key,uuid"`
		Raw   []byte    `parquet:"raw"`
		Open  bool      `parquet:"open"`
	}
	at := time.Date(2024, 1, 31, 13, 5, 0, 1600, time.UTC)
	content := parquetOf(t, []row{{math.MaxUint64, new(""), -1250, 0.1, 19753, at, [16]byte{15: 1}, []byte("é"), true}, {1, nil, 5, float32(math.Inf(-1)), -1, at, [16]byte{}, nil, false}})
	f := Open("s", filepath.Join(t.TempDir(), "a.parquet"), config.Dialect{})
	write(t, f, content)
	body := sourcetest.Describe(t, f, "a.parquet", "- {name: m, source: s, head: ':a :b {id}, {full_name}, {price}, {rate}, {day}, {at}, {key}, {raw}, {open} .'}")[0]
	sourcetest.Expect(t, f, sourcetest.All(body),
		`18446744073709551615||-12.50|0.1|2024-01-31|2024-01-31 13:05:00.000002+00|00000000-0000-0000-0000-000000000001|\xc3a9|t`,
		`1|∅|0.05|-Infinity|1969-12-31|2024-01-31 13:05:00.000002+00|00000000-0000-0000-0000-000000000000|\x|f`)
	var types []string
	for _, c := range body.Tables[0].Columns {
		types = append(types, c.Type.String())
	}
	if got := strings.Join(types, ","); got != "numeric,text,numeric,double precision,date,timestamptz,uuid,bytea,boolean" {
		t.Errorf("got the types %s", got)
	}
	f, body = open(t, "a.parquet", content, config.Dialect{}, "columns: {id: bigint, raw: text, day: text}")
	if got := sourcetest.Expect(t, f, sourcetest.All(body), "1||1969-12-31", "∅|é|2024-01-31"); !strings.Contains(got.Warnings, `"id" does not fit bigint`) {
		t.Errorf("got warnings %q", got.Warnings)
	}
}

func TestParquetNesting(t *testing.T) {
	type line struct {
		SKU  string   `parquet:"sku"`
		Tags []string `parquet:"tags,list"`
	}
	type address struct {
		City string `parquet:"city"`
	}
	type order struct {
		ID    int64            `parquet:"id"`
		To    *address         `parquet:"to"`
		Lines []line           `parquet:"lines,list"`
		Sizes []int32          `parquet:"sizes"`
		Extra map[string]int64 `parquet:"extra"`
	}
	content := parquetOf(t, []order{{1, &address{"Ulm"}, []line{{"a", []string{"x", "y"}}, {"b", nil}, {"c", []string{"z"}}}, []int32{4, 5}, map[string]int64{"k": 7}}, {ID: 2}})
	f, body := open(t, "a.parquet", content, config.Dialect{}, "columns: {id: bigint, to.city: text, to: jsonb, sizes: jsonb, sizes.1: bigint, extra.k: bigint, lines: jsonb}")
	sourcetest.Expect(t, f, sourcetest.All(body),
		`1|Ulm|{"city":"Ulm"}|[4,5]|5|7|[{"sku":"a","tags":["x","y"]},{"sku":"b","tags":[]},{"sku":"c","tags":["z"]}]`, `2|∅|∅|[]|∅|∅|[]`)
	f, body = open(t, "a.parquet", content, config.Dialect{}, "unwind: [lines, lines.tags], columns: {id: bigint, n: {path: lines.$index}, sku: {path: lines.SKU}, tag: {path: lines.tags}}")
	sourcetest.Expect(t, f, sourcetest.All(body), "1|0|a|x", "1|0|a|y", "1|2|c|z")
}

type trip struct {
	ID   int64  `parquet:"id"`
	Note string `parquet:"note"`
}

func trips(t *testing.T, options ...parquet.WriterOption) string {
	t.Helper()
	rows := make([]trip, 300)
	for i := range rows {
		rows[i] = trip{int64(i), fmt.Sprint("note ", i)}
	}
	return parquetOf(t, rows, append(options, parquet.MaxRowsPerRowGroup(100))...)
}

// The bytes that a scan should not read are overwritten.
func TestParquetReadsOnlyWhatItNeeds(t *testing.T) {
	content := []byte(trips(t))
	file, _ := parquet.OpenFile(bytes.NewReader(content), int64(len(content)))
	for g, group := range file.Metadata().RowGroups {
		for c, chunk := range group.Columns {
			if at := chunk.MetaData.DataPageOffset; g != 1 || c != 0 {
				copy(content[at:], bytes.Repeat([]byte{0xff}, int(chunk.MetaData.TotalCompressedSize)))
			}
		}
	}
	f, body := open(t, "a.parquet", string(content), config.Dialect{}, "columns: {id: bigint, note: text}")
	ids := func(conditions ...source.Condition) source.Scan {
		return source.Scan{Table: body.Tables[0], Columns: []int{0}, Conditions: conditions}
	}
	sourcetest.Expect(t, f, ids(sourcetest.Where(0, source.In, "100", "199", "-4", "1000")), "100", "199")
	sourcetest.Expect(t, f, ids(sourcetest.Where(0, source.Greater, "99"), sourcetest.Where(0, source.LessEqual, "100")), "100")
	sourcetest.Expect(t, f, ids(sourcetest.Where(0, source.GreaterEqual, "199"), sourcetest.Where(0, source.Less, "200")), "199")
	if err := sourcetest.Read(t, f, ids(sourcetest.Where(0, source.LessEqual, "200"), sourcetest.Where(0, source.Greater, "99"))).Err; fmt.Sprint(err) != `source "s": a.parquet: `+errDamagedParquet.Cause {
		t.Errorf("got %v", err)
	}
}

func TestParquetFoldersAreColumns(t *testing.T) {
	folder := t.TempDir()
	for _, name := range []string{"year=2023", "year=2024", "year=__HIVE_DEFAULT_PARTITION__"} {
		if err := errors.Join(os.Mkdir(filepath.Join(folder, name), 0o700), os.WriteFile(filepath.Join(folder, name, "p.parquet"), []byte(trips(t)), 0o600)); err != nil {
			t.Fatal(err)
		}
	}
	f := Open("s", filepath.Join(folder, "*", "*.parquet"), config.Dialect{})
	body := sourcetest.Describe(t, f, "a.parquet", "- {name: m, source: s, columns: {year: bigint}, head: ':a :b {id} .'}")[0]
	sourcetest.Expect(t, f, sourcetest.All(body, sourcetest.Where(1, source.In, "7")), "2023|7", "2024|7", "∅|7")
	sourcetest.Expect(t, f, sourcetest.All(body, sourcetest.Where(1, source.In, "7"), sourcetest.Where(0, source.Greater, "2023")), "2024|7")
}

var codecs = []compress.Codec{&parquet.Uncompressed, &parquet.Snappy, &parquet.Gzip, &parquet.Zstd, &parquet.Brotli, &parquet.Lz4Raw}

func TestDamagedParquetFilesAreNamed(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2)) //nolint:gosec // It is seeded to repeat.
	for _, codec := range codecs {
		whole := trips(t, parquet.Compression(codec))
		f, body := open(t, "a.parquet", whole, config.Dialect{}, "columns: {id: bigint, note: text}")
		if got := sourcetest.Read(t, f, sourcetest.All(body)); got.Err != nil || strings.Count(got.Rows, "|note ") != 300 {
			t.Errorf("%s: got %v", codec, got.Err)
		}
		for i := range 60 {
			content := []byte(whole)
			if content[random.IntN(len(content))] ^= 1 << random.IntN(8); i%10 == 0 {
				content = content[:random.IntN(len(content))]
			}
			write(t, f, string(content))
			if err := sourcetest.Read(t, f, sourcetest.All(body)).Err; err == nil && i%10 == 0 || err != nil && !strings.HasPrefix(err.Error(), `source "s": a.parquet: `) {
				t.Errorf("%s, case %d: got %v", codec, i, err)
			}
		}
	}
}

// A bomb compresses zeros in place of what it is given.
type bomb struct{ compress.Codec }

func (b bomb) Encode(into, _ []byte) ([]byte, error) {
	return b.Codec.Encode(into, make([]byte, 1<<20))
}

func TestParquetPagesMayNotOutgrowTheirHeaders(t *testing.T) {
	for _, codec := range codecs[1:] {
		f, body := open(t, "a.parquet", trips(t, parquet.Compression(bomb{codec})), config.Dialect{}, "columns: {id: bigint}")
		want := "decompression bomb"
		if codec.CompressionCodec() == format.Lz4Raw {
			want = "damaged"
		}
		if err := sourcetest.Read(t, f, sourcetest.All(body)).Err; !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v", codec, err)
		}
	}
}
