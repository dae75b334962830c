package redis

import (
	"fmt"
	"strings"
	"testing"

	client "github.com/redis/go-redis/v9"

	"github.com/risgw/risgw/federation/source"
	"github.com/risgw/risgw/federation/source/sourcetest"
	"github.com/risgw/risgw/internal/model/schema"
	"github.com/risgw/risgw/internal/test/testenv/daemon"
	"github.com/risgw/risgw/internal/test/testenv/redistest"
)

var all, where = sourcetest.All, sourcetest.Where

func open(t *testing.T, url, body string) (*DB, *schema.Body) {
	t.Helper()
	db, err := Open("s", url)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(db.Close)
	return db, sourcetest.Describe(t, db, url, "- {name: m, source: s, "+body+", head: ':a :b :c .'}")[0]
}

func TestStringsAndHashes(t *testing.T) {
	url, c := redistest.Start(t)
	c.MSet(t.Context(), "p:1", "", "p:007", "x", "p:1:cart", "x", "q:2", "x", "p:4", "\xff")
	c.HSet(t.Context(), "p:2", "value", "v", "age", "41", "secret", "x")
	c.HSet(t.Context(), "p:3", "age", "old")
	c.SAdd(t.Context(), "p:5", "x")
	db, body := open(t, url, `keys: "p:{id}", columns: {id: bigint, value: text, age: bigint}`)
	got := sourcetest.Expect(t, db, all(body), "1||∅", "2|v|41", "3|∅|∅", "4|∅|∅")
	for _, want := range []string{"not a plain integer", "holds a set", `"age" does not fit`, `"value" does not fit`} {
		if !strings.Contains(got.Warnings, want) {
			t.Errorf("no warning %q in:\n%s", want, got.Warnings)
		}
	}
	sourcetest.Expect(t, db, all(body, where(0, source.In, "2", "2", "5", "7", "9")), "2|v|41")
	sourcetest.Expect(t, db, all(body, where(0, source.In)))
	sourcetest.Expect(t, db, all(body, where(2, source.Greater, "5")), "2|v|41")
}

func TestKeysSplitOneWay(t *testing.T) {
	url, c := redistest.Start(t)
	c.MSet(t.Context(), "[k]a:b:c", "1", "[k]*:b", "2", "ka:b", "3")
	db, body := open(t, url, `keys: "[k]{x}:{y}", columns: {x: text, y: text}`)
	sourcetest.Expect(t, db, all(body), "*|b", "a|b:c")
	sourcetest.Expect(t, db, all(body, where(0, source.In, "*")), "*|b")
	sourcetest.Expect(t, db, all(body, where(0, source.In, "a:b"), where(1, source.In, "c")))
	sourcetest.Expect(t, db, all(body, where(0, source.In, "a", "a:b"), where(1, source.In, "c", "b:c")), "a|b:c")
}

func TestCommands(t *testing.T) {
	url, c := redistest.Start(t)
	_, _ = c.Pipelined(t.Context(), func(p client.Pipeliner) error {
		for i := range 5000 {
			p.Set(t.Context(), fmt.Sprint("p:", i), i, 0)
		}
		return nil
	})
	db, body := open(t, url, `keys: "p:{id}", columns: {id: bigint, value: bigint}`)
	sourcetest.Expect(t, db, all(body, where(0, source.In, "7", "8")), "7|7", "8|8")
	if stats := c.Info(t.Context(), "commandstats").Val(); !strings.Contains(stats, "cmdstat_get:calls=2,") || strings.Contains(stats, "cmdstat_scan") {
		t.Errorf("a lookup sent:\n%s", stats)
	}
	if rows := strings.Count(sourcetest.Read(t, db, all(body)).Rows, "|"); rows != 5000 || strings.Contains(c.Info(t.Context(), "commandstats").Val(), "cmdstat_keys") {
		t.Errorf("a scan gave %d rows, or sent KEYS", rows)
	}
}

func TestRefusals(t *testing.T) {
	busPort, err := daemon.FreePort()
	if err != nil {
		t.Fatal(err)
	}
	cluster, _ := redistest.Start(t, "--cluster-enabled", "yes", "--cluster-port", busPort)
	locked, _ := redistest.Start(t, "--requirepass", "right")
	for url, want := range map[string]string{cluster: "Redis Cluster", strings.Replace(locked, "//", "//:wrong@", 1): "access denied"} {
		db, body := open(t, url, `keys: "p:{id}"`)
		if err := sourcetest.Read(t, db, all(body)).Err; !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func FuzzSplit(f *testing.F) {
	f.Add("a:b:c!")
	f.Fuzz(func(t *testing.T, key string) {
		p := pattern{"a", ":", "!"}
		if values, ok := p.split(key); ok {
			if keys, _ := p.keys([][]string{values[:1], values[1:]}); keys[0] != key {
				t.Errorf("%q came back as %q", key, keys)
			}
		}
	})
}
