{{- $producers := div .Products 50}}{{$vendors := div .Products 100}}{{$people := div .Products 2 -}}
{{- $countries := "(ARRAY['US', 'DE', 'GB', 'JP', 'FR', 'CN', 'ES', 'AT', 'KR', 'RU'])[1 + (i - 1) % 10]" -}}
CREATE TABLE product_type (nr int NOT NULL, last int NOT NULL, parent int, depth int NOT NULL);
INSERT INTO product_type VALUES
{{- range $i, $t := .Types}}{{if $i}},{{end}} ({{.Nr}}, {{.Last}}, nullif({{.Parent}}, 0), {{.Depth}}){{end}};
CREATE TABLE product_feature (nr int NOT NULL, label text NOT NULL);
INSERT INTO product_feature SELECT i, 'feature ' || i FROM generate_series(1, {{.Features}}) i;
CREATE TABLE producer (nr int NOT NULL, label text NOT NULL, homepage text NOT NULL, country text NOT NULL);
INSERT INTO producer SELECT i, 'producer ' || i, 'www.producer' || i || '.example', {{$countries}}
FROM generate_series(1, {{$producers}}) i;
CREATE TABLE vendor (nr int NOT NULL, label text NOT NULL, homepage text NOT NULL, country text NOT NULL);
INSERT INTO vendor SELECT i, 'vendor ' || i, 'www.vendor' || i || '.example', {{$countries}}
FROM generate_series(1, {{$vendors}}) i;
CREATE TABLE person (nr int NOT NULL, name text NOT NULL, country text NOT NULL);
INSERT INTO person SELECT i, 'person ' || i, {{$countries}} FROM generate_series(1, {{$people}}) i;
CREATE TABLE product (nr int NOT NULL, label text NOT NULL, comment text NOT NULL, producer int NOT NULL,
  num1 int NOT NULL, num2 int NOT NULL, num3 int, text1 text NOT NULL, text2 text NOT NULL, published date NOT NULL);
INSERT INTO product SELECT i, 'product ' || i, repeat(md5(i::text), 4), 1 + {{pick 1 "i" $producers}},
  {{pick 2 "i" 2000}}, {{pick 3 "i" 2000}}, CASE WHEN {{pick 4 "i" 2}} = 0 THEN {{pick 5 "i" 2000}} END,
  'colour ' || {{pick 6 "i" 500}}, 'material ' || {{pick 7 "i" 500}}, DATE '2018-01-01' + {{pick 8 "i" 1500}}
FROM generate_series(1, {{.Products}}) i;
CREATE TABLE product_type_product (product int NOT NULL, type int NOT NULL);
INSERT INTO product_type_product
WITH low AS MATERIALIZED (SELECT array_agg(nr ORDER BY nr) AS types FROM product_type WHERE depth >= {{len .Branching}} - 1)
SELECT DISTINCT i, types[1 + {{pick 9 "2 * i + k" "cardinality(types)"}}]
FROM low, generate_series(1, {{.Products}}) i, generate_series(0, 1) k WHERE k = 0 OR i % 10 = 0 ORDER BY 1, 2;
CREATE TABLE product_feature_product (product int NOT NULL, feature int NOT NULL);
INSERT INTO product_feature_product
SELECT i, 1 + ({{pick 10 "i" .Features}} + generate_series(1, 21) * (1 + {{pick 11 "i" (div .Features 22)}})) % {{.Features}}
FROM generate_series(1, {{.Products}}) i;
CREATE TABLE offer (nr int NOT NULL, product int NOT NULL, vendor int NOT NULL, price numeric(7, 2) NOT NULL,
  valid_from date NOT NULL, valid_to date NOT NULL, delivery_days int NOT NULL);
INSERT INTO offer SELECT i, 1 + {{pick 12 "i" .Products}}, 1 + (i - 1) / 2000 % {{$vendors}}, 5 + {{pick 13 "i" 999500}} * 0.01,
  DATE '2023-01-01' + {{pick 14 "i" 365}}, DATE '2024-01-01' + {{pick 15 "i" 365}}, 1 + {{pick 16 "i" 21}}
FROM generate_series(1, {{.Offers}}) i;
CREATE TABLE review (nr int NOT NULL, product int NOT NULL, person int NOT NULL, review_date date NOT NULL,
  title text NOT NULL, body text NOT NULL, rating1 int, rating2 int);
INSERT INTO review SELECT i, 1 + {{pick 17 "i" .Products}}, 1 + (i - 1) / 20 % {{$people}}, DATE '2022-01-01' + {{pick 18 "i" 1095}},
  'review ' || i, repeat(md5(i::text), 3),
  CASE WHEN {{pick 19 "i" 10}} < 7 THEN 1 + {{pick 20 "i" 10}} END, CASE WHEN {{pick 21 "i" 10}} < 7 THEN 1 + {{pick 22 "i" 10}} END
FROM generate_series(1, 10 * {{.Products}}) i;
{{- range list "product_type" "product_feature" "producer" "vendor" "person" "product" "offer" "review"}}
ALTER TABLE {{.}} ADD PRIMARY KEY (nr);
{{- end}}
ALTER TABLE product ADD FOREIGN KEY (producer) REFERENCES producer;
ALTER TABLE product_type_product ADD PRIMARY KEY (product, type),
  ADD FOREIGN KEY (product) REFERENCES product, ADD FOREIGN KEY (type) REFERENCES product_type;
ALTER TABLE product_feature_product ADD PRIMARY KEY (product, feature),
  ADD FOREIGN KEY (product) REFERENCES product, ADD FOREIGN KEY (feature) REFERENCES product_feature;
ALTER TABLE offer ADD FOREIGN KEY (product) REFERENCES product, ADD FOREIGN KEY (vendor) REFERENCES vendor;
ALTER TABLE review ADD FOREIGN KEY (product) REFERENCES product, ADD FOREIGN KEY (person) REFERENCES person;
CREATE INDEX ON product (producer);
CREATE INDEX ON product_type_product (type, product);
CREATE INDEX ON product_feature_product (feature, product);
CREATE INDEX ON offer (product);
CREATE INDEX ON offer (vendor);
CREATE INDEX ON review (product);
CREATE INDEX ON review (person);
CREATE INDEX ON review (review_date);
{{- range list 1 2 3}}
CREATE TABLE set{{.}} (id int NOT NULL, amount int NOT NULL, note text NOT NULL, next int NOT NULL);
INSERT INTO set{{.}} SELECT i, {{pick 30 (print "3 * i + " .) $.Linked}}, md5('{{.}}' || i), 1 + {{pick 31 (print "3 * i + " .) $.Linked}}
FROM generate_series(1, {{$.Linked}}) i;
ALTER TABLE set{{.}} ADD PRIMARY KEY (id), ADD FOREIGN KEY (next) REFERENCES set{{.}};
CREATE INDEX ON set{{.}} (amount);
{{- end}}
{{- range list 2 3}}
CREATE TABLE link{{.}} (id1 int NOT NULL, id{{.}} int NOT NULL);
INSERT INTO link{{.}} SELECT i, 1 + (i + {{.}} * 100) % {{$.Linked}} FROM generate_series(1, {{$.Linked}}) i WHERE i % 10 < 6;
ALTER TABLE link{{.}} ADD PRIMARY KEY (id1), ADD UNIQUE (id{{.}}),
  ADD FOREIGN KEY (id1) REFERENCES set1, ADD FOREIGN KEY (id{{.}}) REFERENCES set{{.}};
{{- end}}
