- name: class table
  statement: SELECT iri, label, producer, num1 FROM class.product WHERE iri = $1
  sql: SELECT {{iri "product/" "nr"}}, label, {{iri "producer/" "producer"}}, num1 FROM product WHERE nr = $1

- name: ris_query
  statement: |-
    SELECT * FROM ris_query($$ SELECT ?product ?label ?country {
      ?product :label ?label ; :producer [ :country ?country ] } $$) WHERE product = $1
  sql: SELECT {{iri "product/" "p.nr"}}, p.label, m.country FROM product p JOIN producer m ON m.nr = p.producer WHERE p.nr = $1
