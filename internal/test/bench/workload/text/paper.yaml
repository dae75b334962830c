{{- $letters := list "" "a" "b" "c"}}
{{- range $up := 3}}
- name: Q01{{index $letters $up}}
  about: products of a type, with their producer's country
  sparql: |-
    SELECT ?product ?label ?country {
      ?product a {{class $up}} ; :label ?label ; :num1 ?n ; :producer ?producer .
      ?producer :country ?country FILTER (?n > 200) }
  sql: |-
    SELECT {{iri "product/" "p.nr"}}, p.label, m.country
    FROM product p JOIN producer m ON m.nr = p.producer
    WHERE p.num1 > 200 AND {{typed "p.nr" $up}}
{{end}}
{{- range $up := 4}}
- name: Q02{{index $letters $up}}
  about: offers from one country for products of a type
  offers: true
  sparql: |-
    SELECT ?offer ?label ?price {
      ?product a {{class $up}} ; :label ?label .
      ?offer :offerFor ?product ; :price ?price ; :vendor ?vendor . ?vendor :country "DE" }
  sql: |-
    SELECT {{iri "offer/" "o.nr"}}, p.label, o.price
    FROM product p JOIN offer o ON o.product = p.nr JOIN vendor v ON v.nr = o.vendor
    WHERE v.country = 'DE' AND {{typed "p.nr" $up}}
{{end}}
- name: Q03
  about: the reviews of a product, with optional ratings
  sparql: |-
    SELECT ?review ?name ?first ?second {
      ?review :reviewFor <{{ns}}product/42> ; :reviewer ?person . ?person :fullName ?name
      OPTIONAL { ?review :rating1 ?first } OPTIONAL { ?review :rating2 ?second } }
  sql: |-
    SELECT {{iri "review/" "r.nr"}}, p.name, r.rating1, r.rating2
    FROM review r JOIN person p ON p.nr = r.person WHERE r.product = 42

- name: Q04
  about: the subclasses of a type, with their instances
  no_peer: ontology
  sparql: SELECT ?product ?type { ?type rdfs:subClassOf {{class 2}} . ?product a ?type }
  sql: |-
    SELECT {{iri "product/" "product"}}, {{iri "ProductType" "nr"}} FROM (
      SELECT DISTINCT tp.product, t.nr
      FROM product_type t JOIN product_type_product tp ON tp.type BETWEEN t.nr AND t.last
      WHERE t.nr > {{(above 2).Nr}} AND t.nr <= {{(above 2).Last}} AND tp.type > {{(above 2).Nr}} AND tp.type <= {{(above 2).Last}}) pairs

- name: Q07
  about: one rating of a producer's products
  sparql: |-
    SELECT ?review ?rating { ?product :producer <{{ns}}producer/3> . ?review :reviewFor ?product ; :rating1 ?rating }
  sql: |-
    SELECT {{iri "review/" "r.nr"}}, r.rating1 FROM product p JOIN review r ON r.product = p.nr
    WHERE p.producer = 3 AND r.rating1 IS NOT NULL

- name: Q07a
  about: every rating of a producer's products
  sparql: |-
    SELECT ?review ?rating { ?product :producer <{{ns}}producer/3> . ?review :reviewFor ?product ; :rating ?rating }
  sql: |-
    SELECT {{iri "review/" "r.nr"}}, x.rating
    FROM product p JOIN review r ON r.product = p.nr, LATERAL (VALUES (r.rating1), (nullif(r.rating2, r.rating1))) x (rating)
    WHERE p.producer = 3 AND x.rating IS NOT NULL

- name: Q09
  about: every agent
  sparql: SELECT ?agent { ?agent a :Agent }
  sql: |-
    SELECT {{iri "producer/" "nr"}} FROM producer
    UNION ALL SELECT {{iri "vendor/" "nr"}} FROM vendor
    UNION ALL SELECT {{iri "person/" "nr"}} FROM person

- name: Q10
  about: who is involved with a product's documents, and how
  no_peer: ontology
  offers: true
  sparql: |-
    SELECT ?document ?role ?agent {
      ?role rdfs:subPropertyOf :involves . ?document :about <{{ns}}product/42> ; ?role ?agent }
  sql: |-
    SELECT {{iri "offer/" "nr"}}, role, {{iri "vendor/" "vendor"}}
    FROM offer, (VALUES ('{{ns}}vendor'), ('{{ns}}company')) roles (role) WHERE product = 42
    UNION ALL SELECT {{iri "review/" "nr"}}, '{{ns}}reviewer', {{iri "person/" "person"}} FROM review WHERE product = 42
{{range $i, $pair := list (list "offerFor" "vendor") (list "about" "company") (list "about" "involves")}}
- name: Q13{{index $letters $i}}
  about: the agents behind documents on products of a type
  offers: true
  sparql: |-
    SELECT ?document ?agent ?country {
      ?product a {{class 1}} . ?document :{{index $pair 0}} ?product ; :{{index $pair 1}} ?agent . ?agent :country ?country }
  sql: |-
    SELECT {{iri "offer/" "o.nr"}}, {{iri "vendor/" "v.nr"}}, v.country
    FROM offer o JOIN vendor v ON v.nr = o.vendor WHERE {{typed "o.product" 1}}
    {{- if eq $i 2}}
    UNION ALL SELECT {{iri "review/" "r.nr"}}, {{iri "person/" "p.nr"}}, p.country
    FROM review r JOIN person p ON p.nr = r.person WHERE {{typed "r.product" 1}}
    {{- end}}
{{end}}
- name: Q14
  about: producers that make something of a type
  no_peer: GLAV
  sparql: SELECT DISTINCT ?producer ?label { ?producer :label ?label ; :makes ?thing . ?thing a {{class 1}} }
  sql: |-
    SELECT {{iri "producer/" "m.nr"}}, m.label FROM producer m
    WHERE m.nr IN (SELECT p.producer FROM product p WHERE {{typed "p.nr" 1}})

- name: Q16
  about: products of a type that someone sells in one country
  no_peer: GLAV
  offers: true
  sparql: |-
    SELECT DISTINCT ?product ?label { ?product a {{class 2}} ; :label ?label ; :soldBy ?someone . ?someone :country "DE" }
  sql: |-
    SELECT {{iri "product/" "p.nr"}}, p.label FROM product p
    WHERE {{typed "p.nr" 2}}
      AND EXISTS (SELECT FROM offer o JOIN vendor v ON v.nr = o.vendor WHERE o.product = p.nr AND v.country = 'DE')
{{range $up := 2}}
- name: Q19{{index $letters $up}}
  about: the features of well-rated products of a type
  sparql: |-
    SELECT ?review ?label ?featureLabel {
      ?product a {{class $up}} ; :{{if $up}}name{{else}}label{{end}} ?label ; :feature ?feature . ?feature :label ?featureLabel .
      ?review :reviewFor ?product ; :rating1 ?rating ; :reviewDate ?date
      FILTER (?rating >= 8 && ?date >= "2023-01-01"^^xsd:date) }
  sql: |-
    SELECT {{iri "review/" "r.nr"}}, p.label, f.label
    FROM product p JOIN review r ON r.product = p.nr
      JOIN product_feature_product pf ON pf.product = p.nr JOIN product_feature f ON f.nr = pf.feature
    WHERE r.rating1 >= 8 AND r.review_date >= DATE '2023-01-01' AND {{typed "p.nr" $up}}
{{end}}
{{- range $i, $up := list 0 1 2 2}}
- name: Q20{{index $letters $i}}
  about: fast offers and reviews from the producer's own country
  offers: true
  sparql: |-
    SELECT ?offer ?review ?price {
      ?product a {{class $up}} ; :{{if eq $i 3}}company{{else}}producer{{end}} ?producer . ?producer :country ?country .
      ?offer :{{if eq $i 3}}about{{else}}offerFor{{end}} ?product ; :price ?price ; :deliveryDays ?days ; :vendor ?vendor . ?vendor :country ?country .
      ?review :{{if eq $i 3}}about{{else}}reviewFor{{end}} ?product ; :reviewer ?person . ?person :country ?country FILTER (?days <= 10) }
  sql: |-
    SELECT {{iri "offer/" "o.nr"}}, {{iri "review/" "r.nr"}}, o.price
    FROM product p JOIN producer m ON m.nr = p.producer
      JOIN offer o ON o.product = p.nr JOIN vendor v ON v.nr = o.vendor AND v.country = m.country
      JOIN review r ON r.product = p.nr JOIN person u ON u.nr = r.person AND u.country = m.country
    WHERE o.delivery_days <= 10 AND {{typed "p.nr" $up}}
{{end}}
- name: Q21
  about: every type of a producer's products
  no_peer: ontology
  sparql: |-
    SELECT ?product ?type { ?product :producer <{{ns}}producer/3> ; a ?type . ?type rdfs:subClassOf :Product }
  sql: |-
    WITH RECURSIVE types (product, nr) AS (
      SELECT tp.product, tp.type FROM product p JOIN product_type_product tp ON tp.product = p.nr WHERE p.producer = 3
      UNION SELECT c.product, t.parent FROM types c JOIN product_type t USING (nr) WHERE t.parent IS NOT NULL)
    SELECT {{iri "product/" "product"}}, {{iri "ProductType" "nr"}} FROM types
{{range $i, $up := list 0 2}}
- name: Q22{{index $letters $i}}
  about: the numeric attributes of products of a type
  no_peer: ontology
  sparql: |-
    SELECT ?label ?attribute ?value {
      ?attribute rdfs:subPropertyOf :numeric . ?product a {{class $up}} ; :label ?label ; ?attribute ?value }
  sql: |-
    SELECT p.label, x.attribute, x.value FROM product p,
      LATERAL (VALUES ('{{ns}}num1', p.num1), ('{{ns}}num2', p.num2), ('{{ns}}num3', p.num3)) x (attribute, value)
    WHERE x.value IS NOT NULL AND {{typed "p.nr" $up}}
{{end}}
- name: Q23
  about: which ratings people of one country gave to products of a type
  no_peer: ontology
  sparql: |-
    SELECT ?review ?name ?kind ?rating {
      ?kind rdfs:subPropertyOf :rating . ?product a {{class 2}} .
      ?review :about ?product ; ?kind ?rating ; :involves ?person . ?person :name ?name ; :country "JP" }
  sql: |-
    SELECT {{iri "review/" "r.nr"}}, p.name, x.kind, x.rating FROM review r JOIN person p ON p.nr = r.person,
      LATERAL (VALUES ('{{ns}}rating1', r.rating1), ('{{ns}}rating2', r.rating2)) x (kind, rating)
    WHERE p.country = 'JP' AND x.rating IS NOT NULL AND {{typed "r.product" 2}}
