# The test writes owl:sameAs or obda:isCanonicalIRIOf as the property of the links.
mappings:
  - {name: set1, source: db, sql: SELECT * FROM set1, head: ":set1/{id} :amount1 {amount} ; :amount {amount} ; :note {note} ."}
  - {name: set2, source: db, sql: SELECT * FROM set2, head: ":set2/{id} :amount2 {amount} ; :note {note} ; :next :set2/{next} ."}
  - {name: set3, source: db, sql: SELECT * FROM set3, head: ":set3/{id} :amount {amount} ."}
  - {name: link2, source: db, sql: SELECT * FROM link2, head: ":set1/{id1} LINK :set2/{id2} ."}
  - {name: link3, source: db, sql: SELECT * FROM link3, head: ":set1/{id1} LINK :set3/{id3} ."}
  - {name: shelf, source: db, sql: SELECT * FROM shelf, head: ":shelf/{id} :label {label} ."}
