package postgres

import (
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5/pgtype"
	pg "github.com/pganalyze/pg_query_go/v5"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/pgsql"
	"github.com/risgw/risgw/internal/syntax/pgsql/quote"
)

// MaxParams is the most parameters that the protocol can bind.
const MaxParams = 1<<16 - 1

// WithinProtocol writes the parameters past MaxParams into the SQL. A client may use all that
// there are, and the gateway's own, which are in text format, come after them.
func (q Query) WithinProtocol() (Query, error) {
	if len(q.Params) <= MaxParams {
		return q, nil
	}
	script, err := pgsql.Scan(q.SQL)
	if err != nil {
		return q, err
	}
	var sql strings.Builder
	types, copied := pgtype.NewMap(), 0
	for i, token := range script.Tokens {
		if token.Kind != pg.Token_PARAM {
			continue
		}
		n, _ := strconv.Atoi(script.Slice(i, i+1)[1:])
		if n <= MaxParams || n > len(q.Params) {
			continue
		}
		t, isKnown := types.TypeForOID(q.ParamOIDs[n-1])
		if !isKnown || q.Params[n-1] == nil || len(q.ParamFormats) >= n && q.ParamFormats[n-1] != 0 {
			return q, sqlerr.New(sqlerr.ProgramLimitExceeded, "the statement needs more than %d parameters", MaxParams)
		}
		sql.WriteString(q.SQL[copied:token.Start] + "(" + quote.Literal(string(q.Params[n-1])) + "::" + quote.Ident(t.Name) + ")")
		copied = token.End
	}
	q.SQL = sql.String() + q.SQL[copied:]
	q.Params, q.ParamOIDs, q.ParamFormats = q.Params[:MaxParams], q.ParamOIDs[:MaxParams], q.ParamFormats[:min(len(q.ParamFormats), MaxParams)]
	return q, nil
}
