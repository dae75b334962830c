package engine

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5/pgconn"
)

// countersScript takes a GRANT or a REVOKE for a function. It leaves the number of a table's live rows, which BI tools read.
const countersScript = `DO $$
DECLARE
    counter regprocedure;
BEGIN
    FOR counter IN
        SELECT oid FROM pg_proc
        WHERE pronamespace = 'pg_catalog'::regnamespace AND current_setting('is_superuser')::boolean
            AND proname ~ '^pg_stat_get_(db_)?(numscans|tuples_|dead_tuples|blocks_|temp_|io$)'
    LOOP
        EXECUTE format('%s', counter);
    END LOOP;
END $$`

// WithholdCounters says whether clients may read how many rows and blocks the engine has scanned and staged.
// Those counts grow with rows that a role hides, so a user could learn from them which of those meet a condition.
func (e *Engine) WithholdCounters(ctx context.Context, withholds bool) error {
	e.publishing.Lock()
	defer e.publishing.Unlock()
	if withholds == e.withholdsCounters {
		return nil
	}
	command := "GRANT EXECUTE ON FUNCTION %s TO PUBLIC"
	if withholds {
		command = "REVOKE EXECUTE ON FUNCTION %s FROM PUBLIC"
	}
	err := e.asOwner(ctx, func(conn *pgconn.PgConn) error {
		if err := exec(ctx, conn, fmt.Sprintf(countersScript, command)); err != nil {
			return err
		}
		rows, err := query(ctx, conn, "SELECT has_function_privilege('public', 'pg_stat_get_tuples_fetched(oid)', 'EXECUTE')")
		if err == nil && withholds && string(rows[0][0]) == "t" {
			e.log.Warn("users with a role can read how many rows the engine scans; start once with a superuser's URL to withdraw that")
		}
		return err
	})
	if err != nil {
		return e.db.Explain(ctx, err)
	}
	e.withholdsCounters = withholds
	return nil
}
