package gatewaytest

import (
	"testing"
)

func withView(name string) map[string]string {
	return map[string]string{"risgw.yaml": "views: {" + name + ": 'SELECT ?o { ?s <urn:p> ?o }'}"}
}

func expectViews(t *testing.T, s *Server, want string) {
	t.Helper()
	var got string
	err := s.Connect(t).QueryRow(t.Context(), "SELECT string_agg(tablename, ',') FROM pg_tables WHERE schemaname = 'public'").Scan(&got)
	if err != nil || got != want {
		t.Errorf("got %q, %v; want %q", got, err, want)
	}
}

func TestAReusedEngineShowsOnlyThePresentTables(t *testing.T) {
	for _, name := range []string{"first", "second"} {
		t.Run(name, func(t *testing.T) {
			s := Start(t, withView(name))
			expectViews(t, s, name)
			if err := s.Reload(t, withView(name+"_reloaded")); err != nil {
				t.Fatal(err)
			}
			expectViews(t, s, name+"_reloaded")
		})
	}
}
