CREATE SCHEMA trade;
SET LOCAL search_path = trade;
SELECT setseed(0.5);
CREATE TABLE region (r_id int PRIMARY KEY, r_name text NOT NULL);
CREATE TABLE nation (n_id int PRIMARY KEY, n_name text NOT NULL, n_region int NOT NULL);
CREATE TABLE supplier (s_id int PRIMARY KEY, s_name text NOT NULL, s_nation int NOT NULL, s_balance numeric(12, 2) NOT NULL, s_note text NOT NULL);
CREATE TABLE customer (c_id int PRIMARY KEY, c_name text NOT NULL, c_nation int NOT NULL, c_phone text NOT NULL, c_balance numeric(12, 2) NOT NULL, c_segment text NOT NULL);
CREATE TABLE part (p_id int PRIMARY KEY, p_name text NOT NULL, p_brand text NOT NULL, p_type text NOT NULL, p_size int NOT NULL, p_box text NOT NULL);
CREATE TABLE stock (k_part int, k_supplier int, k_amount int NOT NULL, k_cost numeric(12, 2) NOT NULL, PRIMARY KEY (k_part, k_supplier));
CREATE TABLE orders (o_id int PRIMARY KEY, o_customer int NOT NULL, o_status text NOT NULL, o_total numeric(12, 2) NOT NULL, o_date date NOT NULL, o_priority text NOT NULL, o_note text NOT NULL);
CREATE TABLE lineitem (
  l_order int, l_number int, l_part int NOT NULL, l_supplier int NOT NULL,
  l_quantity numeric(12, 2) NOT NULL, l_price numeric(12, 2) NOT NULL, l_discount numeric(12, 2) NOT NULL, l_tax numeric(12, 2) NOT NULL,
  l_flag text NOT NULL, l_mode text NOT NULL, l_shipped date NOT NULL, l_promised date NOT NULL, l_received date NOT NULL,
  PRIMARY KEY (l_order, l_number));
CREATE FUNCTION pick(n int) RETURNS int LANGUAGE sql AS 'SELECT floor(random() * n)::int';
INSERT INTO region SELECT i, 'region ' || i FROM generate_series(0, 4) i;
INSERT INTO nation SELECT i, 'nation ' || i, i % 5 FROM generate_series(0, 24) i;
INSERT INTO supplier SELECT i, 'supplier ' || i, i % 25, pick(1000000) / 100.0, CASE pick(40) WHEN 0 THEN 'late and rude' ELSE 'fine' END
FROM generate_series(0, {{.}} / 20 - 1) i;
INSERT INTO customer SELECT i, 'customer ' || i, pick(25), 10 + pick(25) || '-' || i, pick(1100000) / 100.0 - 1000, 'segment ' || pick(5)
FROM generate_series(0, {{.}} * 3 / 4 - 1) i;
INSERT INTO part SELECT i, 'colour' || pick(20) || ' colour' || pick(20), 'brand ' || pick(25), 'grade' || pick(6) || ' metal' || pick(5), 1 + pick(50), 'box ' || pick(20)
FROM generate_series(0, {{.}} - 1) i;
INSERT INTO stock SELECT p_id, (p_id + k * ({{.}} / 80)) % ({{.}} / 20), 1 + pick(9999), 1 + pick(99900) / 100.0 FROM part, generate_series(0, 3) k;
INSERT INTO orders SELECT i, pick({{.}} / 2), 'status ' || pick(2), pick(50000000) / 100.0, date '2016-01-01' + pick(2400), 'priority ' || pick(5), md5(i::text)
FROM generate_series(1, {{.}} * 15 / 2) i;
INSERT INTO lineitem
SELECT o_id, n, part, (part + pick(4) * ({{.}} / 80)) % ({{.}} / 20), 1 + pick(50), 900 + pick(9000000) / 100.0, pick(11) / 100.0, pick(9) / 100.0,
  'flag ' || pick(3), 'mode ' || pick(7), shipped, o_date + 30 + pick(61), shipped + 1 + pick(30)
FROM (SELECT o_id, o_date, n, pick({{.}}) AS part, o_date + 1 + pick(121) AS shipped FROM orders, generate_series(1, 1 + o_id % 7) n) l;
CREATE INDEX ON lineitem (l_part, l_supplier);
CREATE INDEX ON lineitem (l_supplier);
CREATE INDEX ON orders (o_customer);
CREATE INDEX ON stock (k_supplier);
ANALYZE region, nation, supplier, customer, part, stock, orders, lineitem;
