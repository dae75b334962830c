- name: stream
  sparql: |-
    SELECT ?offer ?days ?text {
      ?offer :offerFor ?product ; :deliveryDays ?days . { ?product :text1 ?text } UNION { ?product :text2 ?text } }
  sql: |-
    SELECT {{iri "offer/" "o.nr"}}, o.delivery_days, t.text
    FROM offer o JOIN (SELECT nr, text1 FROM product UNION ALL SELECT nr, text2 FROM product) t (nr, text) ON t.nr = o.product
