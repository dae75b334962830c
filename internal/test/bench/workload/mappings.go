package workload

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// A mapping's head is a list of triples, each three words apart, so that it can be written as R2RML too.
type mapping struct {
	name, sql string
	head      []string
}

// describe returns triples about one subject. Each of the pairs is a predicate and an object.
func describe(subject string, pairs ...string) []string {
	triples := make([]string, len(pairs))
	for i, pair := range pairs {
		triples[i] = subject + " " + pair
	}
	return triples
}

var fixedMappings = []mapping{
	{"features", "SELECT nr, label FROM product_feature", describe(":feature/{nr}", "a :ProductFeature", ":label {label}")},
	{"producers", "SELECT nr, label, homepage, country FROM producer",
		describe(":producer/{nr}", "a :Producer", ":label {label}", ":homepage {homepage}", ":country {country}")},
	{"vendors", "SELECT nr, label, homepage, country FROM vendor",
		describe(":vendor/{nr}", "a :Vendor", ":label {label}", ":homepage {homepage}", ":country {country}")},
	{"people", "SELECT nr, name, country FROM person",
		describe(":person/{nr}", "a :Person", ":fullName {name}", ":country {country}")},
	{"products", "SELECT nr, label, comment, producer, num1, num2, num3, text1, text2, published FROM product",
		describe(":product/{nr}", "a :Product", ":label {label}", ":comment {comment}", ":producer :producer/{producer}",
			":num1 {num1}", ":num2 {num2}", ":num3 {num3}", ":text1 {text1}", ":text2 {text2}", ":published {published}")},
	{"product_features", "SELECT product, feature FROM product_feature_product",
		describe(":product/{product}", ":feature :feature/{feature}")},
	{"offers", "SELECT nr, product, vendor, price, valid_from, valid_to, delivery_days FROM offer",
		describe(":offer/{nr}", "a :Offer", ":offerFor :product/{product}", ":vendor :vendor/{vendor}", ":price {price}",
			":validFrom {valid_from}", ":validTo {valid_to}", ":deliveryDays {delivery_days}")},
	{"reviews", "SELECT nr, product, person, review_date, title, body, rating1, rating2 FROM review",
		describe(":review/{nr}", "a :Review", ":reviewFor :product/{product}", ":reviewer :person/{person}",
			":reviewDate {review_date}", ":title {title}", ":body {body}", ":rating1 {rating1}", ":rating2 {rating2}")},
	{"sold_in", "SELECT o.product, v.country FROM offer o JOIN vendor v ON v.nr = o.vendor",
		[]string{":product/{product} :soldBy ?v", "?v :country {country}"}},
	{"reviewed_in", "SELECT r.product, p.country FROM review r JOIN person p ON p.nr = r.person",
		[]string{":product/{product} :reviewedBy ?p", "?p :country {country}"}},
}

// mappings returns the fixed mappings, one for each product type, and a GLAV mapping over a join
// for as many types, the deepest first, as make up s.Mappings.
func (s Size) mappings() []mapping {
	all := slices.Clone(fixedMappings)
	types := s.Types()
	for _, t := range types {
		all = append(all, mapping{
			fmt.Sprint("type_", t.Nr),
			fmt.Sprint("SELECT product FROM product_type_product WHERE type = ", t.Nr),
			[]string{fmt.Sprint(":product/{product} a :ProductType", t.Nr)},
		})
	}
	for _, t := range s.made() {
		all = append(all, mapping{
			fmt.Sprint("makes_", t.Nr),
			fmt.Sprint("SELECT p.producer FROM product p JOIN product_type_product t ON t.product = p.nr WHERE t.type = ", t.Nr),
			[]string{":producer/{producer} :makes ?p", fmt.Sprint("?p a :ProductType", t.Nr)},
		})
	}
	return all
}

// made lists the types that have a GLAV mapping.
func (s Size) made() []ProductType {
	types := s.Types()
	slices.Reverse(types)
	slices.SortStableFunc(types, func(a, b ProductType) int { return b.Depth - a.Depth })
	return types[:s.Mappings-len(fixedMappings)-len(types)]
}

// OfferDocuments is SQL for the offers as documents in Extended JSON, which make a third of the rows.
const OfferDocuments = `SELECT json_build_object('_id', o.nr, 'product', o.product,
  'vendor', json_build_object('nr', v.nr, 'country', v.country), 'price', o.price,
  'valid_from', json_build_object('$date', o.valid_from || 'T00:00:00Z'),
  'valid_to', json_build_object('$date', o.valid_to || 'T00:00:00Z'), 'delivery_days', o.delivery_days)
FROM offer o JOIN vendor v ON v.nr = o.vendor`

// OfferCollection is where the mappings look for OfferDocuments.
const OfferCollection = "offer"

type object = map[string]any

// documentBodies has the mappings that read offers, with what they say in place of SQL to read documents.
// They declare the constraints that the table has.
var documentBodies = map[string]object{
	"offers": {
		"collection": OfferCollection,
		"columns": object{
			"nr": object{"path": "_id", "type": "bigint"}, "vendor": object{"path": "vendor.nr", "type": "bigint"},
			"product": "bigint", "price": "numeric", "valid_from": "date", "valid_to": "date", "delivery_days": "bigint",
		},
		"unique":   [][]string{{"nr"}},
		"not_null": []string{"nr", "product", "vendor", "price", "valid_from", "valid_to", "delivery_days"},
		"references": []object{
			{"columns": []string{"product"}, "mapping": "products", "to": []string{"nr"}},
			{"columns": []string{"vendor"}, "mapping": "vendors", "to": []string{"nr"}},
		},
	},
	"sold_in": {
		"collection": OfferCollection,
		"columns":    object{"product": "bigint", "country": object{"path": "vendor.country", "type": "text"}},
	},
}

// OfferIndexes lists the indexes on OfferDocuments, each as the paths that queries join or filter on by equality.
// The tables have an index for the same purpose: on the foreign keys, which lead to a vendor's country.
var OfferIndexes = [][]string{{"product", "vendor.nr"}, {"vendor.nr"}, {"vendor.country", "product"}}

// OntologyFile is the name under which a configuration expects Ontology beside it.
func (s Size) OntologyFile() string { return fmt.Sprintf("ontology-%d.ttl", len(s.Types())) }

// Config returns the shop's risgw.yaml. With a second URL, of PostgreSQL or MongoDB, offers are read from there.
func (s Size) Config(url, offersURL string) string {
	sources := object{"shop": url}
	var entries []object
	for _, m := range s.mappings() {
		entry := m.entry("shop")
		if body, ok := documentBodies[m.name]; ok && offersURL != "" {
			sources["offers"], entry["source"] = offersURL, "offers"
			if strings.HasPrefix(offersURL, "mongodb") {
				delete(entry, "sql")
				maps.Copy(entry, body)
			}
		}
		entries = append(entries, entry)
	}
	return config(object{"sources": sources, "ontology": []string{s.OntologyFile()}, "mappings": entries})
}

func (m mapping) entry(source string) object {
	return object{"name": m.name, "source": source, "sql": m.sql, "head": strings.Join(m.head, " .\n") + " .\n"}
}

func config(keys object) string {
	keys["prefixes"] = object{"": Namespace}
	text, err := yaml.Marshal(keys)
	if err != nil {
		panic(err) // only strings, lists and maps
	}
	return string(text)
}

// R2RML returns the shop's mappings without the triples that have an existential variable, which R2RML cannot say.
func (s Size) R2RML() string {
	var out strings.Builder
	fmt.Fprintf(&out, "@prefix rr: <http://www.w3.org/ns/r2rml#> .\n@prefix : <%s> .\n", Namespace)
	for _, m := range s.mappings() {
		if strings.Contains(m.head[0], "?") {
			continue // every triple of such a head has the variable
		}
		subject := termMap(strings.Fields(m.head[0])[0])
		var pairs string
		for _, triple := range m.head {
			if words := strings.Fields(triple); words[1] == "a" {
				subject += " ; rr:class " + words[2]
			} else {
				pairs += fmt.Sprintf(" ;\n  rr:predicateObjectMap [ rr:predicate %s ; rr:objectMap [ %s ] ]", words[1], termMap(words[2]))
			}
		}
		fmt.Fprintf(&out, "\n<urn:mapping:%s> a rr:TriplesMap ;\n  rr:logicalTable [ rr:sqlQuery %q ] ;\n  rr:subjectMap [ %s ]%s .\n",
			m.name, m.sql, subject, pairs)
	}
	return out.String()
}

func termMap(term string) string {
	if local, ok := strings.CutPrefix(term, ":"); ok {
		return fmt.Sprintf("rr:template %q", Namespace+local)
	}
	return fmt.Sprintf("rr:column %q", strings.Trim(term, "{}"))
}
