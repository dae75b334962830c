{{- define "notes"}}{{range .Others}} ; :note{{.}} ?note{{.}}{{end}}{{end}}
{{- define "columns"}}{{range .Others}}, s{{.}}.note{{end}}{{end}}
{{- define "joins"}}{{range .Others}} JOIN link{{.}} l{{.}} ON l{{.}}.id1 = s.id JOIN set{{.}} s{{.}} ON s{{.}}.id = l{{.}}.id{{.}}{{end}}{{end}}
- name: W1
  about: one property of the first set
  sparql: SELECT ?x ?amount { ?x :amount1 ?amount FILTER (?amount < {{.Limit}}) }
  sql: SELECT x.iri, s.amount FROM set1 s, {{.Names 1 "s.id"}} x (iri) WHERE s.amount < {{.Limit}}

- name: W2
  about: one property of the second set
  sparql: SELECT ?x ?amount { ?x :amount2 ?amount FILTER (?amount < {{.Limit}}) }
  sql: SELECT x.iri, s.amount FROM set2 s, {{.Names 2 "s.id"}} x (iri) WHERE s.amount < {{.Limit}}

- name: W3
  about: a property of each set
  sparql: SELECT ?x ?amount{{range .Others}} ?note{{.}}{{end}} { ?x :amount1 ?amount{{template "notes" .}} FILTER (?amount < {{.Limit}}) }
  sql: |-
    SELECT x.iri, s.amount{{template "columns" .}}
    FROM set1 s{{template "joins" .}}, {{.Names 1 "s.id"}} x (iri)
    WHERE s.amount < {{.Limit}}

- name: W4
  about: the same, and two object properties
  sparql: |-
    SELECT ?x ?y ?z{{range .Others}} ?note{{.}}{{end}} {
      ?x :amount1 ?amount ; :next1 ?y ; :next2 ?z{{template "notes" .}} FILTER (?amount < {{.Limit}}) }
  sql: |-
    SELECT x.iri, y.iri, z.iri{{template "columns" .}}
    FROM set1 s{{template "joins" .}},
      {{.Names 1 "s.id"}} x (iri), {{.Names 1 "s.next"}} y (iri), {{.Names 2 "s2.next"}} z (iri)
    WHERE s.amount < {{.Limit}}

- name: W5
  about: one entity, named by an alias
  sparql: SELECT ?amount { <{{ns}}set2/202> :amount1 ?amount }
  sql: SELECT s.amount FROM link2 l JOIN set1 s ON s.id = l.id1 WHERE l.id2 = 202
