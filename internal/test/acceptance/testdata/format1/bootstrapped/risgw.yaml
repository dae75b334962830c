# Written by risgw bootstrap, and yours to edit. After a change, run risgw check.
prefixes:
  "": http://example.org/
sources:
  shop: ${FORMAT1_SHOP}
  app: ${FORMAT1_APP}
ontology: [ontology.ttl]
mappings:
  - {file: mappings/shop.yaml}
  - {file: mappings/app.yaml}
