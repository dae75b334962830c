prefixes: {"": "http://example.org/"}
sources:
  shop: ${FORMAT1_SHOP}
  app: ${FORMAT1_APP}
  targets: targets.csv
engine: ${FORMAT1_ENGINE}
ontology: [ontology.ttl]
mappings:
  - {file: mappings.yaml}
  - {file: products.obda, source: shop}
  - {file: cities.ttl, source: shop}
views:
  names: SELECT ?thing ?name { ?thing :name ?name }
