// Package ontoptest tests, against a served gateway, what deployments that come from Ontop rely on:
// lenses, extension functions, GeoSPARQL, large ontologies and the import itself.
package ontoptest
