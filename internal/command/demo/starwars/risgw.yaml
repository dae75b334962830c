prefixes:
  "": http://example.org/starwars/
sources:
  films: ${FILMS_URL}
  ships: ${SHIPS_URL}
ontology: [ontology.ttl]
facts: [characters.ttl]
mappings: [{file: mappings.yaml}]
views:
  ticket_sales: SELECT ?hour ?title ?tickets { ?sales :salesOf [ :title ?title ] ; :hour ?hour ; :tickets ?tickets }
