CREATE SCHEMA IF NOT EXISTS public;
CREATE SCHEMA IF NOT EXISTS class;
CREATE SCHEMA IF NOT EXISTS property;
CREATE SCHEMA IF NOT EXISTS mapping;
CREATE SCHEMA IF NOT EXISTS ris;
COMMENT ON SCHEMA class IS 'A table of instances for each class';
COMMENT ON SCHEMA property IS 'A table of subjects and objects for each property';
COMMENT ON SCHEMA mapping IS 'The view of each mapping';
COMMENT ON SCHEMA ris IS 'What the gateway has loaded and is running';
GRANT USAGE ON SCHEMA public, class, property, mapping, ris TO PUBLIC;
REVOKE CREATE ON SCHEMA public FROM PUBLIC;
-- This saves a statement for each table. The schema public is left out, since extensions put their tables there.
ALTER DEFAULT PRIVILEGES IN SCHEMA class, property, mapping, ris GRANT SELECT, REFERENCES ON TABLES TO PUBLIC;

DO $$
BEGIN
    -- Before version 15 the schema belongs to a superuser, and the REVOKE above only warns.
    IF has_schema_privilege('public', 'public', 'CREATE') THEN
        RAISE 'every role may create objects in the schema public of the engine''s database'
            USING HINT = 'Make the role in the URL the owner of that schema.';
    END IF;
    EXECUTE format('ALTER DATABASE %I SET search_path = public, class, property, mapping', current_database());
    EXECUTE format('ALTER DATABASE %I SET jit = off', current_database());
END $$;

-- The policy of every virtual table. Being IMMUTABLE, it is called while a statement
-- is planned, so it raises although the table is empty.
CREATE OR REPLACE FUNCTION ris.unreachable(name text) RETURNS boolean IMMUTABLE LANGUAGE plpgsql AS $$
BEGIN
    RAISE feature_not_supported USING
        MESSAGE = name || ' cannot be used in this way',
        DETAIL = 'The gateway computes it, and does not look into functions or DO blocks.',
        HINT = 'Use it directly in a SELECT.';
END $$;

-- The gateway answers calls of these itself. They are declared for tools that list functions.
CREATE OR REPLACE FUNCTION public.ris_query(sparql text, terms boolean DEFAULT false, strategy text DEFAULT 'rew-c')
    RETURNS SETOF record LANGUAGE plpgsql AS $$ BEGIN PERFORM ris.unreachable('ris_query'); END $$;
COMMENT ON FUNCTION public.ris_query IS 'The answers to a SPARQL query, with a column for each variable';

CREATE OR REPLACE FUNCTION public.ris_explain(sparql text, strategy text DEFAULT 'rew-c')
    RETURNS TABLE (stage text, detail text) LANGUAGE plpgsql AS $$ BEGIN PERFORM ris.unreachable('ris_explain'); END $$;
COMMENT ON FUNCTION public.ris_explain IS 'How a SPARQL query is rewritten, and what each source receives';

CREATE OR REPLACE FUNCTION public.ris_lineage(subject text, property text DEFAULT '')
    RETURNS SETOF record LANGUAGE plpgsql AS $$ BEGIN PERFORM ris.unreachable('ris_lineage'); END $$;
COMMENT ON FUNCTION public.ris_lineage IS 'The values of a subject, each with its mapping, source, row and axioms';

CREATE OR REPLACE FUNCTION public.ris_refresh()
    RETURNS void LANGUAGE plpgsql AS $$ BEGIN PERFORM ris.unreachable('ris_refresh'); END $$;
CREATE OR REPLACE FUNCTION public.ris_refresh(name text)
    RETURNS void LANGUAGE plpgsql AS $$ BEGIN PERFORM ris.unreachable('ris_refresh'); END $$;

-- A client's backend is idle while a source works for it, so the signal alone would be lost. The gateway
-- sends calls of pg_cancel_backend here, and acts on the message. It also cancels for an administrator,
-- whose role has no privilege to, after checking for itself that the caller is one.
CREATE OR REPLACE FUNCTION ris.pg_cancel_backend(pid integer) RETURNS boolean STRICT LANGUAGE plpgsql AS $$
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

-- Likewise for pg_terminate_backend. The gateway ends the session, with all that it holds on the sources.
CREATE OR REPLACE FUNCTION ris.pg_terminate_backend(pid integer, timeout bigint DEFAULT 0) RETURNS boolean STRICT LANGUAGE plpgsql AS $$
BEGIN
    RETURN pg_catalog.pg_terminate_backend(pid, timeout);
EXCEPTION WHEN insufficient_privilege THEN
    IF pg_catalog.current_setting('risgw.overseer', true) IS DISTINCT FROM 'on' THEN
        RAISE;
    END IF;
    RAISE INFO USING ERRCODE = 'RIS02', MESSAGE = pid::text;
    RETURN true;
END $$;
