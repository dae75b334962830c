CREATE TABLE product (id int PRIMARY KEY, name text NOT NULL, price numeric, kind int NOT NULL, weight double precision, added timestamptz, sold boolean);
CREATE TABLE offer (id int PRIMARY KEY, product int REFERENCES product, days int);
-- A mention has no key, and may be of a product that does not exist.
CREATE TABLE mention (product int, word text, stars int);
CREATE TABLE sale (id int PRIMARY KEY, product int REFERENCES product, units int);
CREATE TABLE shop (code text PRIMARY KEY, title text NOT NULL, phone text);
CREATE INDEX ON sale (product);

INSERT INTO shop VALUES ('1', 'Anvil', '555'), ('a b', 'Corner', NULL);
INSERT INTO product VALUES
  (1, 'Anvil', 30, 1, 50.5, '2024-01-01 12:00Z', true),
  (2, 'bolt', NULL, 2, 0.1, '2024-06-01 12:00Z', false),
  (3, 'Crate', 30, 3, NULL, NULL, NULL);
INSERT INTO offer VALUES (10, 1, 2), (11, 1, 5), (12, 2, 2), (13, NULL, 9);
INSERT INTO mention VALUES (1, 'heavy', 4), (1, 'heavy', 4), (1, 'loud', 2), (9, 'gone', 1);
INSERT INTO sale SELECT i, nullif(i % 4, 0), nullif(i % 5, 0) FROM generate_series(1, 200) i;
ANALYZE;
