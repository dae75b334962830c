- name: B1
  about: a filter on an IRI, outside the SPARQL
  offers: true
  statement: |-
    SELECT offer, price FROM ris_query($$ SELECT ?offer ?product ?price ?until {
      ?offer :offerFor ?product ; :price ?price ; :validTo ?until } $$)
    WHERE product = '{{ns}}product/42' AND price < 8000
  sparql: |-
    SELECT ?offer ?price { ?offer :offerFor <{{ns}}product/42> ; :price ?price ; :validTo ?until FILTER (?price < 8000) }
  sql: SELECT {{iri "offer/" "nr"}}, price FROM offer WHERE product = 42 AND price < 8000

- name: B2
  about: a preview of a class table
  statement: SELECT iri, label, producer, num3 FROM class.product LIMIT 100
  sparql: |-
    SELECT ?product ?label ?producer ?n { ?product a :Product
      OPTIONAL { ?product :label ?label } OPTIONAL { ?product :producer ?producer } OPTIONAL { ?product :num3 ?n } } LIMIT 100
  sql: SELECT {{iri "product/" "nr"}}, label, {{iri "producer/" "producer"}}, num3 FROM product LIMIT 100
  among: SELECT {{iri "product/" "nr"}}, label, {{iri "producer/" "producer"}}, num3 FROM product

- name: B3
  about: a roll-up of every offer
  offers: true
  statement: |-
    SELECT country, count(*), sum(price) FROM ris_query($$ SELECT ?offer ?country ?price {
      ?offer :price ?price ; :vendor ?vendor . ?vendor :country ?country } $$)
    GROUP BY country
  sparql: |-
    SELECT ?country (COUNT(*) AS ?n) (SUM(?price) AS ?total) {
      ?offer :price ?price ; :vendor ?vendor . ?vendor :country ?country } GROUP BY ?country
  sql: |-
    SELECT v.country, sum(o.offers), sum(o.total)
    FROM (SELECT vendor, count(*), sum(price) FROM offer GROUP BY vendor) o (vendor, offers, total)
      JOIN vendor v ON v.nr = o.vendor
    GROUP BY v.country

- name: B4
  about: a time series
  statement: |-
    SELECT review_date, count(*), max(rating1) FROM class.review
    WHERE review_date BETWEEN '2024-03-01' AND '2024-03-14' AND rating1 IS NOT NULL GROUP BY 1 ORDER BY 1
  sparql: |-
    SELECT ?date (COUNT(*) AS ?n) (MAX(?rating) AS ?best) { ?review :reviewDate ?date ; :rating1 ?rating
      FILTER (?date >= "2024-03-01"^^xsd:date && ?date <= "2024-03-14"^^xsd:date) } GROUP BY ?date ORDER BY ?date
  sql: |-
    SELECT review_date, count(*), max(rating1) FROM review
    WHERE review_date BETWEEN '2024-03-01' AND '2024-03-14' AND rating1 IS NOT NULL GROUP BY 1 ORDER BY 1

- name: B5
  about: a join of class tables
  offers: true
  statement: |-
    SELECT p.label, v.label AS vendor, o.price
    FROM class.product p JOIN class.offer o ON o.offer_for = p.iri JOIN class.vendor v ON v.iri = o.vendor
    WHERE p.producer = '{{ns}}producer/3'
  sparql: |-
    SELECT ?label ?vendorLabel ?price { ?product :producer <{{ns}}producer/3> ; :label ?label .
      ?offer :offerFor ?product ; :price ?price ; :vendor ?vendor . ?vendor :label ?vendorLabel }
  sql: |-
    SELECT p.label, v.label, o.price FROM product p JOIN offer o ON o.product = p.nr JOIN vendor v ON v.nr = o.vendor
    WHERE p.producer = 3

- name: B6
  about: a join of a class table and property tables, with an IN list
  statement: |-
    SELECT p.iri, l.object FROM class.product p
      JOIN property.feature f ON f.subject = p.iri JOIN property.label l ON l.subject = f.object
    WHERE p.iri IN ('{{ns}}product/7', '{{ns}}product/42', '{{ns}}product/99')
  sparql: |-
    SELECT ?product ?label { ?product a :Product ; :feature ?feature . ?feature :label ?label
      FILTER (?product IN (<{{ns}}product/7>, <{{ns}}product/42>, <{{ns}}product/99>)) }
  sql: |-
    SELECT {{iri "product/" "pf.product"}}, f.label
    FROM product_feature_product pf JOIN product_feature f ON f.nr = pf.feature WHERE pf.product IN (7, 42, 99)

- name: B7
  about: the ten producers with the most products, grouped by IRI
  statement: SELECT producer, count(*) FROM class.product GROUP BY producer ORDER BY 2 DESC, 1 LIMIT 10
  sparql: |-
    SELECT ?producer (COUNT(*) AS ?n) { ?product :producer ?producer } GROUP BY ?producer ORDER BY DESC(?n) ?producer LIMIT 10
  sql: |-
    SELECT ({{iri "producer/" "producer"}}) COLLATE "C", count(*) FROM product GROUP BY producer ORDER BY 2 DESC, 1 LIMIT 10

- name: B8
  about: the values for a drop-down list
  statement: SELECT DISTINCT country FROM class.person ORDER BY 1
  sparql: SELECT DISTINCT ?country { ?person :fullName ?name ; :country ?country } ORDER BY ?country
  sql: SELECT DISTINCT country FROM person ORDER BY 1
