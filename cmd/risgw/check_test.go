package main

import (
	"strings"
	"testing"
)

func TestCheckStatus(t *testing.T) {
	t.Chdir(t.TempDir())
	writeTexts(t, map[string]string{
		"risgw.yaml":  "ontology: o.ttl",
		"broken.yaml": "ontology: o.ttl\nsorces: {}",
		"o.ttl":       "<e:Pilot> a <http://www.w3.org/2002/07/owl#Class> .",
	})
	for _, c := range []struct {
		args   string
		status int
		want   string
	}{
		{"", 0, "o.ttl:1: warning: nothing populates the class <e:Pilot>"},
		{"--data", 0, "OK: 0 faults, 1 warning in 0 mappings over 0 sources; 0 tests of the data"},
		{"--strict", 1, "risgw: 0 faults, 1 warning"},
		{"--config broken.yaml --data", 1, "1 fault, 1 warning in 0 mappings over 0 sources; the data is tested once there is no fault"},
		{"--config absent.yaml", 1, "absent.yaml: the configuration cannot be read"},
	} {
		if status, got := runTool(t, strings.Fields("check "+c.args)...); status != c.status || !strings.Contains(got, c.want) {
			t.Errorf("%s: got %d, %s\nwant %d, %s", c.args, status, got, c.status, c.want)
		}
	}
}
