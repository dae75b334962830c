package session

import (
	"context"

	"github.com/risgw/risgw/federation/postgres"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// withinProtocol writes those arrays of a staged statement into its text for which the client has left no parameter.
func (s *session) withinProtocol(ctx context.Context, text string, args arguments) (string, arguments, error) {
	if len(args.Values) <= postgres.MaxParams {
		return text, args, nil
	}
	for i := postgres.MaxParams; i < len(args.Values); i++ {
		array := sql.Params{Values: args.Values[i : i+1], OIDs: args.OIDs[i : i+1], Formats: args.Formats[i : i+1]}
		row, err := s.askRow(ctx, selectParams(1), arguments{Params: array})
		if err == nil {
			args.Values[i], err = s.settings.charset.decodeBytes(row[0])
		}
		if err != nil {
			return "", args, err
		}
		args.Formats[i] = wire.Text
	}
	q, err := postgres.Query{SQL: text, Params: args.Values, ParamOIDs: args.OIDs, ParamFormats: args.Formats}.WithinProtocol()
	args.Params = sql.Params{Values: q.Params, OIDs: q.ParamOIDs, Formats: q.ParamFormats}
	return q.SQL, args, err
}
