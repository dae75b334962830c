{{- range $i := 20}}
- sparql: SELECT ?label ?n { <{{ns}}product/1{{$i}}> :label ?label ; :producer [ :homepage ?page ] OPTIONAL { <{{ns}}product/1{{$i}}> :num3 ?n } }
- sparql: SELECT ?vendor (COUNT(*) AS ?n) { ?vendor a :Vendor ; :homepage ?page FILTER (?page != "{{$i}}") } GROUP BY ?vendor LIMIT 200
{{- end}}
