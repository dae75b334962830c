CREATE SCHEMA stored;
CREATE TABLE stored.team (id bigint PRIMARY KEY, title text NOT NULL);
INSERT INTO stored.team VALUES (1, 'red'), (2, 'blue');

CREATE TABLE stored.person (
    id bigint PRIMARY KEY, name text NOT NULL, team bigint REFERENCES stored.team,
    score numeric, born date, seen timestamptz, active boolean
);
INSERT INTO stored.person VALUES
    (1, 'Ann', 1, 1.5, '1990-02-03', '2024-01-01 10:00:00+00', true),
    (2, 'Zoë', 1, 20, '1985-12-01', '2024-01-01 10:40:00+00', false),
    (3, 'Bob', 2, NULL, NULL, '2024-01-01 12:15:00+00', NULL);

CREATE TABLE stored.note (id bigint PRIMARY KEY, body text);
INSERT INTO stored.note VALUES (1, E'tab\there'), (2, E'two\nlines\r'), (3, 'a "quote", a comma'), (4, '\.'), (5, ''),
    (6, NULL), (7, 'back\slash|bar'), (8, 'NULL'), (9, E'\b\f\013\001'), (10, '日本');

-- Far more than the buffers between a source and the gateway hold.
CREATE TABLE stored.line (id bigint PRIMARY KEY, filler text NOT NULL);
INSERT INTO stored.line SELECT n, repeat('x', 500) FROM generate_series(1, 40000) n;

CREATE VIEW stored.slow AS SELECT 1::bigint AS id FROM pg_sleep(600);

-- The same rows under the gateway's names, so that a script can run on both.
CREATE SCHEMA mapping;
CREATE TABLE mapping.teams AS TABLE stored.team;
CREATE TABLE mapping.people AS TABLE stored.person;
CREATE TABLE mapping.notes AS TABLE stored.note;
DO $$ BEGIN EXECUTE format('ALTER DATABASE %I SET search_path = public, class, property, mapping', current_database()); END $$;
