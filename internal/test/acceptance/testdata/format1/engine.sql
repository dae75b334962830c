SET statement_timeout = 0;
SET lock_timeout = 0;
SET idle_in_transaction_session_timeout = 0;
SET client_encoding = 'UTF8';
SET standard_conforming_strings = on;
SELECT pg_catalog.set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET client_min_messages = warning;
SET row_security = off;
CREATE SCHEMA class;
COMMENT ON SCHEMA class IS 'A table of instances for each class';
CREATE SCHEMA mapping;
COMMENT ON SCHEMA mapping IS 'The view of each mapping';
CREATE SCHEMA property;
COMMENT ON SCHEMA property IS 'A table of subjects and objects for each property';
CREATE SCHEMA ris;
COMMENT ON SCHEMA ris IS 'What the gateway has loaded and is running';
CREATE SCHEMA risgw_copy_0542e755aaee287d;
CREATE FUNCTION public.ris_explain(sparql text, strategy text DEFAULT 'rew-c'::text) RETURNS TABLE(stage text, detail text)
    LANGUAGE plpgsql
    AS $$ BEGIN PERFORM ris.unreachable('ris_explain'); END $$;
COMMENT ON FUNCTION public.ris_explain(sparql text, strategy text) IS 'How a SPARQL query is rewritten, and what each source receives';
CREATE FUNCTION public.ris_query(sparql text, terms boolean DEFAULT false, strategy text DEFAULT 'rew-c'::text) RETURNS SETOF record
    LANGUAGE plpgsql
    AS $$ BEGIN PERFORM ris.unreachable('ris_query'); END $$;
COMMENT ON FUNCTION public.ris_query(sparql text, terms boolean, strategy text) IS 'The answers to a SPARQL query, with a column for each variable';
CREATE FUNCTION public.ris_refresh() RETURNS void
    LANGUAGE plpgsql
    AS $$ BEGIN PERFORM ris.unreachable('ris_refresh'); END $$;
CREATE FUNCTION ris.pg_cancel_backend(pid integer) RETURNS boolean
    LANGUAGE plpgsql STRICT
    AS $$
BEGIN
    BEGIN
        IF NOT pg_catalog.pg_cancel_backend(pid) THEN
            RETURN false;
        END IF;
    EXCEPTION WHEN insufficient_privilege THEN
        IF pg_catalog.current_setting('risgw.overseer', true) IS DISTINCT FROM 'on' THEN
            RAISE;
        END IF;
    END;
    RAISE INFO USING ERRCODE = 'RIS01', MESSAGE = pid::text;
    RETURN true;
END $$;
CREATE FUNCTION ris.unreachable(name text) RETURNS boolean
    LANGUAGE plpgsql IMMUTABLE
    AS $$
BEGIN
    RAISE feature_not_supported USING
        MESSAGE = name || ' cannot be used in this way',
        DETAIL = 'The gateway computes it, and does not look into functions, views or DO blocks.',
        HINT = 'Use it directly in a SELECT.';
END $$;
SET default_tablespace = '';
SET default_table_access_method = heap;
CREATE TABLE class.city (
    iri text NOT NULL,
    name text
);
CREATE TABLE class.customer (
    iri text NOT NULL,
    email text,
    lives_in text,
    name text,
    target numeric
);
COMMENT ON TABLE class.customer IS 'Has bought something';
CREATE TABLE class.party (
    iri text NOT NULL,
    email text,
    lives_in text,
    name text,
    target numeric
);
CREATE TABLE class.product (
    iri text NOT NULL,
    name text,
    price numeric
);
CREATE TABLE class.supplier (
    iri text NOT NULL
);
CREATE TABLE mapping.cities (
    code text,
    city text
);
CREATE TABLE mapping.customers (
    id bigint,
    name text,
    email text,
    city text
);
CREATE TABLE mapping.products (
    id bigint,
    name text,
    price numeric
);
CREATE TABLE mapping.profiles (
    "customerId" bigint,
    email text,
    tier text
);
CREATE TABLE mapping.targets (
    customer bigint,
    target numeric
);
CREATE TABLE mapping.wishers (
    id bigint
);
CREATE TABLE property.email (
    subject text NOT NULL,
    object text NOT NULL
);
ALTER TABLE ONLY property.email ALTER COLUMN subject SET STORAGE PLAIN;
ALTER TABLE ONLY property.email ALTER COLUMN object SET STORAGE PLAIN;
CREATE TABLE property.lives_in (
    subject text NOT NULL,
    object text NOT NULL
);
ALTER TABLE ONLY property.lives_in ALTER COLUMN subject SET STORAGE PLAIN;
ALTER TABLE ONLY property.lives_in ALTER COLUMN object SET STORAGE PLAIN;
CREATE TABLE property.name (
    subject text NOT NULL,
    object text NOT NULL
);
ALTER TABLE ONLY property.name ALTER COLUMN subject SET STORAGE PLAIN;
ALTER TABLE ONLY property.name ALTER COLUMN object SET STORAGE PLAIN;
CREATE TABLE property.price (
    subject text NOT NULL,
    object numeric NOT NULL
);
CREATE TABLE property.target (
    subject text NOT NULL,
    object numeric NOT NULL
);
CREATE TABLE property.tier (
    subject text NOT NULL,
    object text NOT NULL
);
ALTER TABLE ONLY property.tier ALTER COLUMN subject SET STORAGE PLAIN;
ALTER TABLE ONLY property.tier ALTER COLUMN object SET STORAGE PLAIN;
CREATE TABLE property.wishes (
    subject text NOT NULL,
    object text NOT NULL
);
ALTER TABLE ONLY property.wishes ALTER COLUMN subject SET STORAGE PLAIN;
ALTER TABLE ONLY property.wishes ALTER COLUMN object SET STORAGE PLAIN;
CREATE TABLE public.names (
    thing text,
    name text
);
CREATE TABLE ris.activity (
    pid bigint,
    user_name text,
    application text,
    client text,
    state text,
    query text,
    started timestamp with time zone
);
COMMENT ON TABLE ris.activity IS 'The connections and what they are running';
CREATE TABLE ris.copy (
    built_at timestamp with time zone,
    age_seconds double precision,
    triples bigint
);
COMMENT ON TABLE ris.copy IS 'The saturated copy that the strategy mat reads, once it has been built';
CREATE TABLE ris.mappings (
    name text,
    source text,
    head text,
    inferred text
);
COMMENT ON TABLE ris.mappings IS 'The mappings, and the triples of their saturated heads';
CREATE TABLE ris.prefixes (
    prefix text,
    namespace text
);
COMMENT ON TABLE ris.prefixes IS 'The prefixes that every query may use';
CREATE TABLE ris.sources (
    name text,
    kind text
);
COMMENT ON TABLE ris.sources IS 'The sources';
CREATE TABLE ris.tables (
    schema_name text,
    table_name text,
    iri text
);
COMMENT ON TABLE ris.tables IS 'The class or property that each table stands for';
CREATE TABLE risgw_copy_0542e755aaee287d.part_1 (
    c0 bigint NOT NULL,
    c1 text NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_10 (
    c0 bigint NOT NULL,
    c1 text NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_11 (
    c0 bigint NOT NULL,
    c1 text NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_12 (
    c0 bigint NOT NULL,
    c1 numeric NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_13 (
    c0 text NOT NULL,
    c1 text NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_2 (
    c0 bigint NOT NULL,
    c1 text NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_3 (
    c0 bigint NOT NULL,
    c1 text NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_4 (
    c0 bigint NOT NULL,
    c1 text NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_5 (
    c0 text NOT NULL,
    c1 text NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_6 (
    c0 bigint NOT NULL,
    c1 text NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_7 (
    c0 bigint NOT NULL,
    c1 numeric NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_8 (
    c0 text NOT NULL,
    c1 text NOT NULL
);
CREATE TABLE risgw_copy_0542e755aaee287d.part_9 (
    c0 bigint NOT NULL,
    c1 text NOT NULL
);
INSERT INTO risgw_copy_0542e755aaee287d.part_1 VALUES (1, 'http://example.org/Customer');
INSERT INTO risgw_copy_0542e755aaee287d.part_1 VALUES (1, 'http://example.org/Party');
INSERT INTO risgw_copy_0542e755aaee287d.part_1 VALUES (2, 'http://example.org/Customer');
INSERT INTO risgw_copy_0542e755aaee287d.part_1 VALUES (2, 'http://example.org/Party');
INSERT INTO risgw_copy_0542e755aaee287d.part_10 VALUES (10, 'http://example.org/Product');
INSERT INTO risgw_copy_0542e755aaee287d.part_10 VALUES (20, 'http://example.org/Product');
INSERT INTO risgw_copy_0542e755aaee287d.part_11 VALUES (10, 'Light');
INSERT INTO risgw_copy_0542e755aaee287d.part_11 VALUES (20, 'Lock');
INSERT INTO risgw_copy_0542e755aaee287d.part_12 VALUES (10, 24.50);
INSERT INTO risgw_copy_0542e755aaee287d.part_12 VALUES (20, 39.90);
INSERT INTO risgw_copy_0542e755aaee287d.part_13 VALUES ('OSL', 'Oslo');
INSERT INTO risgw_copy_0542e755aaee287d.part_2 VALUES (1, 'Ada');
INSERT INTO risgw_copy_0542e755aaee287d.part_2 VALUES (2, 'Bo');
INSERT INTO risgw_copy_0542e755aaee287d.part_3 VALUES (1, 'ada@shop.example');
INSERT INTO risgw_copy_0542e755aaee287d.part_3 VALUES (1, 'ada@app.example');
INSERT INTO risgw_copy_0542e755aaee287d.part_4 VALUES (1, 'OSL');
INSERT INTO risgw_copy_0542e755aaee287d.part_5 VALUES ('OSL', 'http://example.org/City');
INSERT INTO risgw_copy_0542e755aaee287d.part_6 VALUES (2, 'gold');
INSERT INTO risgw_copy_0542e755aaee287d.part_7 VALUES (1, 100.5);
INSERT INTO risgw_copy_0542e755aaee287d.part_8 VALUES ('(1)', 'http://example.org/Product');
INSERT INTO risgw_copy_0542e755aaee287d.part_9 VALUES (1, '(1)');
ALTER TABLE ONLY class.city
    ADD CONSTRAINT city_pkey PRIMARY KEY (iri);
ALTER TABLE ONLY class.customer
    ADD CONSTRAINT customer_pkey PRIMARY KEY (iri);
ALTER TABLE ONLY class.party
    ADD CONSTRAINT party_pkey PRIMARY KEY (iri);
ALTER TABLE ONLY class.product
    ADD CONSTRAINT product_pkey PRIMARY KEY (iri);
ALTER TABLE ONLY class.supplier
    ADD CONSTRAINT supplier_pkey PRIMARY KEY (iri);
ALTER TABLE ONLY property.email
    ADD CONSTRAINT email_pkey PRIMARY KEY (subject, object);
ALTER TABLE ONLY property.lives_in
    ADD CONSTRAINT lives_in_pkey PRIMARY KEY (subject, object);
ALTER TABLE ONLY property.name
    ADD CONSTRAINT name_pkey PRIMARY KEY (subject, object);
ALTER TABLE ONLY property.price
    ADD CONSTRAINT price_pkey PRIMARY KEY (subject, object);
ALTER TABLE ONLY property.target
    ADD CONSTRAINT target_pkey PRIMARY KEY (subject, object);
ALTER TABLE ONLY property.tier
    ADD CONSTRAINT tier_pkey PRIMARY KEY (subject, object);
ALTER TABLE ONLY property.wishes
    ADD CONSTRAINT wishes_pkey PRIMARY KEY (subject, object);
CREATE INDEX part_10_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_10 USING btree (c0, c1);
CREATE INDEX part_10_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_10 USING btree (c1, c0);
CREATE INDEX part_11_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_11 USING btree (c0, c1);
CREATE INDEX part_11_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_11 USING btree (c1, c0);
CREATE INDEX part_12_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_12 USING btree (c0, c1);
CREATE INDEX part_12_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_12 USING btree (c1, c0);
CREATE INDEX part_13_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_13 USING btree (c0, c1);
CREATE INDEX part_13_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_13 USING btree (c1, c0);
CREATE INDEX part_1_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_1 USING btree (c0, c1);
CREATE INDEX part_1_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_1 USING btree (c1, c0);
CREATE INDEX part_2_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_2 USING btree (c0, c1);
CREATE INDEX part_2_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_2 USING btree (c1, c0);
CREATE INDEX part_3_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_3 USING btree (c0, c1);
CREATE INDEX part_3_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_3 USING btree (c1, c0);
CREATE INDEX part_4_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_4 USING btree (c0, c1);
CREATE INDEX part_4_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_4 USING btree (c1, c0);
CREATE INDEX part_5_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_5 USING btree (c0, c1);
CREATE INDEX part_5_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_5 USING btree (c1, c0);
CREATE INDEX part_6_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_6 USING btree (c0, c1);
CREATE INDEX part_6_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_6 USING btree (c1, c0);
CREATE INDEX part_7_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_7 USING btree (c0, c1);
CREATE INDEX part_7_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_7 USING btree (c1, c0);
CREATE INDEX part_8_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_8 USING btree (c0, c1);
CREATE INDEX part_8_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_8 USING btree (c1, c0);
CREATE INDEX part_9_c0_c1_idx ON risgw_copy_0542e755aaee287d.part_9 USING btree (c0, c1);
CREATE INDEX part_9_c1_c0_idx ON risgw_copy_0542e755aaee287d.part_9 USING btree (c1, c0);
ALTER TABLE ONLY class.customer
    ADD CONSTRAINT customer_lives_in_fkey FOREIGN KEY (lives_in) REFERENCES class.city(iri);
ALTER TABLE ONLY class.party
    ADD CONSTRAINT party_lives_in_fkey FOREIGN KEY (lives_in) REFERENCES class.city(iri);
ALTER TABLE ONLY property.email
    ADD CONSTRAINT email_subject_fkey FOREIGN KEY (subject) REFERENCES class.customer(iri);
ALTER TABLE ONLY property.lives_in
    ADD CONSTRAINT lives_in_object_fkey FOREIGN KEY (object) REFERENCES class.city(iri);
ALTER TABLE ONLY property.lives_in
    ADD CONSTRAINT lives_in_subject_fkey FOREIGN KEY (subject) REFERENCES class.customer(iri);
ALTER TABLE ONLY property.price
    ADD CONSTRAINT price_subject_fkey FOREIGN KEY (subject) REFERENCES class.product(iri);
ALTER TABLE ONLY property.target
    ADD CONSTRAINT target_subject_fkey FOREIGN KEY (subject) REFERENCES class.customer(iri);
ALTER TABLE ONLY property.tier
    ADD CONSTRAINT tier_subject_fkey FOREIGN KEY (subject) REFERENCES class.customer(iri);
ALTER TABLE ONLY property.wishes
    ADD CONSTRAINT wishes_subject_fkey FOREIGN KEY (subject) REFERENCES class.customer(iri);
ALTER TABLE class.city ENABLE ROW LEVEL SECURITY;
ALTER TABLE class.customer ENABLE ROW LEVEL SECURITY;
ALTER TABLE class.party ENABLE ROW LEVEL SECURITY;
ALTER TABLE class.product ENABLE ROW LEVEL SECURITY;
CREATE POLICY risgw_3a25ef9abd9866d6eb47 ON class.customer USING (ris.unreachable('class.customer'::text));
CREATE POLICY risgw_6885896501409c93fd5a ON class.city USING (ris.unreachable('class.city'::text));
CREATE POLICY risgw_a9a08d645702a2ffbb73 ON class.supplier USING (ris.unreachable('class.supplier'::text));
CREATE POLICY risgw_bf3abfb76eae0ecf5108 ON class.product USING (ris.unreachable('class.product'::text));
CREATE POLICY risgw_c5050d17d542f22fa3a0 ON class.party USING (ris.unreachable('class.party'::text));
ALTER TABLE class.supplier ENABLE ROW LEVEL SECURITY;
ALTER TABLE mapping.cities ENABLE ROW LEVEL SECURITY;
ALTER TABLE mapping.customers ENABLE ROW LEVEL SECURITY;
ALTER TABLE mapping.products ENABLE ROW LEVEL SECURITY;
ALTER TABLE mapping.profiles ENABLE ROW LEVEL SECURITY;
CREATE POLICY risgw_39e200858e097a011d38 ON mapping.wishers USING (ris.unreachable('mapping.wishers'::text));
CREATE POLICY risgw_68714cc5df827ee49117 ON mapping.products USING (ris.unreachable('mapping.products'::text));
CREATE POLICY risgw_72252391d35a32b78b04 ON mapping.targets USING (ris.unreachable('mapping.targets'::text));
CREATE POLICY risgw_b2c663861af95b6183f7 ON mapping.profiles USING (ris.unreachable('mapping.profiles'::text));
CREATE POLICY risgw_bcc4c62a7203a3b85824 ON mapping.customers USING (ris.unreachable('mapping.customers'::text));
CREATE POLICY risgw_f419f1ce535132437d13 ON mapping.cities USING (ris.unreachable('mapping.cities'::text));
ALTER TABLE mapping.targets ENABLE ROW LEVEL SECURITY;
ALTER TABLE mapping.wishers ENABLE ROW LEVEL SECURITY;
ALTER TABLE property.email ENABLE ROW LEVEL SECURITY;
ALTER TABLE property.lives_in ENABLE ROW LEVEL SECURITY;
ALTER TABLE property.name ENABLE ROW LEVEL SECURITY;
ALTER TABLE property.price ENABLE ROW LEVEL SECURITY;
CREATE POLICY risgw_1fb07627f867c2f6c7dd ON property.email USING (ris.unreachable('property.email'::text));
CREATE POLICY risgw_3fc800175d903ee0b59e ON property.wishes USING (ris.unreachable('property.wishes'::text));
CREATE POLICY risgw_4affcf3ab88aed6976b5 ON property.price USING (ris.unreachable('property.price'::text));
CREATE POLICY risgw_50f31aa8b16c0944ec98 ON property.tier USING (ris.unreachable('property.tier'::text));
CREATE POLICY risgw_b67a3d7120582f00c0c6 ON property.lives_in USING (ris.unreachable('property.lives_in'::text));
CREATE POLICY risgw_b7792447bde257219b35 ON property.target USING (ris.unreachable('property.target'::text));
CREATE POLICY risgw_bd0549f60d1d6047f3c9 ON property.name USING (ris.unreachable('property.name'::text));
ALTER TABLE property.target ENABLE ROW LEVEL SECURITY;
ALTER TABLE property.tier ENABLE ROW LEVEL SECURITY;
ALTER TABLE property.wishes ENABLE ROW LEVEL SECURITY;
ALTER TABLE public.names ENABLE ROW LEVEL SECURITY;
CREATE POLICY risgw_d3718deccef96ee379de ON public.names USING (ris.unreachable('public.names'::text));
ALTER TABLE ris.activity ENABLE ROW LEVEL SECURITY;
ALTER TABLE ris.copy ENABLE ROW LEVEL SECURITY;
ALTER TABLE ris.mappings ENABLE ROW LEVEL SECURITY;
ALTER TABLE ris.prefixes ENABLE ROW LEVEL SECURITY;
CREATE POLICY risgw_29fdd1fb5c50418782d6 ON ris.activity USING (ris.unreachable('ris.activity'::text));
CREATE POLICY risgw_390cf4b395701da2519a ON ris.tables USING (ris.unreachable('ris.tables'::text));
CREATE POLICY risgw_4537f2f361bae2ee98dd ON ris.copy USING (ris.unreachable('ris.copy'::text));
CREATE POLICY risgw_46b769b0d047008956dd ON ris.prefixes USING (ris.unreachable('ris.prefixes'::text));
CREATE POLICY risgw_f6259b363b710b0ea924 ON ris.sources USING (ris.unreachable('ris.sources'::text));
CREATE POLICY risgw_f8e0533a4167633e9abe ON ris.mappings USING (ris.unreachable('ris.mappings'::text));
ALTER TABLE ris.sources ENABLE ROW LEVEL SECURITY;
ALTER TABLE ris.tables ENABLE ROW LEVEL SECURITY;
GRANT USAGE ON SCHEMA class TO PUBLIC;
GRANT USAGE ON SCHEMA mapping TO PUBLIC;
GRANT USAGE ON SCHEMA property TO PUBLIC;
GRANT USAGE ON SCHEMA ris TO PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.lo_creat(integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.lo_create(oid) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.lo_from_bytea(oid, bytea) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_advisory_lock(bigint) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_advisory_lock(integer, integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_advisory_lock_shared(bigint) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_advisory_lock_shared(integer, integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_advisory_xact_lock(bigint) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_advisory_xact_lock(integer, integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_advisory_xact_lock_shared(bigint) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_advisory_xact_lock_shared(integer, integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_logical_emit_message(boolean, text, bytea) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_logical_emit_message(boolean, text, text) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_notify(text, text) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_try_advisory_lock(bigint) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_try_advisory_lock(integer, integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_try_advisory_lock_shared(bigint) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_try_advisory_lock_shared(integer, integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_try_advisory_xact_lock(bigint) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_try_advisory_xact_lock(integer, integer) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_try_advisory_xact_lock_shared(bigint) FROM PUBLIC;
REVOKE ALL ON FUNCTION pg_catalog.pg_try_advisory_xact_lock_shared(integer, integer) FROM PUBLIC;
GRANT SELECT,REFERENCES ON TABLE class.city TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE class.customer TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE class.party TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE class.product TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE class.supplier TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE mapping.cities TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE mapping.customers TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE mapping.products TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE mapping.profiles TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE mapping.targets TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE mapping.wishers TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE property.email TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE property.lives_in TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE property.name TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE property.price TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE property.target TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE property.tier TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE property.wishes TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE public.names TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE ris.activity TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE ris.copy TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE ris.mappings TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE ris.prefixes TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE ris.sources TO PUBLIC;
GRANT SELECT,REFERENCES ON TABLE ris.tables TO PUBLIC;
ALTER DEFAULT PRIVILEGES FOR ROLE postgres IN SCHEMA class GRANT SELECT,REFERENCES ON TABLES  TO PUBLIC;
ALTER DEFAULT PRIVILEGES FOR ROLE postgres IN SCHEMA mapping GRANT SELECT,REFERENCES ON TABLES  TO PUBLIC;
ALTER DEFAULT PRIVILEGES FOR ROLE postgres IN SCHEMA property GRANT SELECT,REFERENCES ON TABLES  TO PUBLIC;
ALTER DEFAULT PRIVILEGES FOR ROLE postgres IN SCHEMA ris GRANT SELECT,REFERENCES ON TABLES  TO PUBLIC;
