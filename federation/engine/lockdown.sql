DO $$
DECLARE
    shared regprocedure;
BEGIN
    FOR shared IN
        SELECT oid FROM pg_proc
        WHERE pronamespace = 'pg_catalog'::regnamespace
            AND proname ~ '^(lo_creat|lo_create|lo_from_bytea|pg_notify|pg_logical_emit_message|pg_(try_)?advisory_(xact_)?lock(_shared)?)$'
    LOOP
        EXECUTE format('REVOKE EXECUTE ON FUNCTION %s FROM PUBLIC', shared);
    END LOOP;
END $$;
