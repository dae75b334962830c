CREATE TABLE cities (code text PRIMARY KEY, city text, founded date);
CREATE TABLE customers (id int PRIMARY KEY, name text NOT NULL, email text, city text REFERENCES cities, tags text[], joined timestamptz);
CREATE TABLE products (id int PRIMARY KEY, name text, price numeric(6, 2), weight real, stocked boolean);
CREATE TABLE wishes (customer_id int REFERENCES customers, product_id int REFERENCES products, PRIMARY KEY (customer_id, product_id));
INSERT INTO cities VALUES ('OSL', 'Oslo', '1040-01-01');
INSERT INTO customers VALUES (1, 'Ada', 'ada@shop.example', 'OSL', '{new,vip}', '2025-03-01 10:00Z'), (2, 'Bo', NULL, NULL, NULL, NULL);
INSERT INTO products VALUES (10, 'Light', 24.50, 0.25, true), (20, 'Lock', 39.90, NULL, false);
INSERT INTO wishes VALUES (1, 10), (1, 20);
