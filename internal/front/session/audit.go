package session

import (
	"cmp"
	"encoding/binary"
	"encoding/hex"
	"slices"
	"time"
	"unicode/utf8"

	"github.com/jackc/pgx/v5/pgtype"

	"github.com/risgw/risgw/internal/gateway"
	"github.com/risgw/risgw/internal/gateway/prepare"
	"github.com/risgw/risgw/internal/metrics"
	"github.com/risgw/risgw/sql"
	"github.com/risgw/risgw/wire"
)

// An entry gathers what the audit log will say of the present statement, which may take several messages.
type entry struct {
	reads      prepare.Reads
	parameters []*string
	mappings   []string // that were read before the present message
	// pending holds the statements of a Query that have no line yet. The first is the one that runs.
	pending []*sql.Statement
	isPart  bool // an earlier statement of the Query has its line

	resumed time.Time     // when the present message, or the present statement of it, began
	spent   time.Duration // on earlier messages

	types *pgtype.Map // once a parameter has come in binary format
}

// account records the statement that a message has ended, if it has ended one. It returns the
// message's error, or else the failure to write the line.
func (s *session) account(message wire.Message, err error) error {
	defer func() { s.entry.parameters, s.entry.mappings, s.entry.pending, s.entry.isPart = nil, nil, nil, false }()
	_, isQuery := message.(*wire.Query)
	_, isExecute := message.(*wire.Execute)
	if err == nil && !isQuery && !isExecute {
		s.entry.spent += time.Since(s.entry.resumed)
		return nil
	}
	text, state := s.activity.text(), ""
	if s.entry.isPart {
		text = s.entry.pending[0].Text
	}
	if err != nil {
		state = codeOf(err)
	}
	return cmp.Or(err, s.record(text, state))
}

// recordPart records a statement of a Query that has succeeded, unless it is the last.
func (s *session) recordPart() error {
	if len(s.entry.pending) < 2 {
		return nil
	}
	text := s.entry.pending[0].Text
	s.entry.pending, s.entry.isPart = s.entry.pending[1:], true
	return s.record(text, "")
}

func (s *session) record(text, state string) error {
	e := &s.entry
	outcome := gateway.Outcome{
		Statement: gateway.Statement{Front: metrics.SQL, User: s.user, Client: s.address, Text: text, Session: s.key.PID, Parameters: e.parameters},
		Mappings:  slices.Compact(slices.Sorted(slices.Values(append(e.reads.Take(), e.mappings...)))),
		Rows:      s.client.TakeRows(), Elapsed: e.spent + time.Since(e.resumed), SQLState: state,
	}
	if s.user.Name != s.login.Name {
		outcome.Login = s.login.Name
	}
	e.resumed, e.spent = time.Now(), 0
	return s.server.gateway.Record(outcome)
}

// parametersOf returns the parameters of a Bind as text, if there is a log to write them to.
func (s *session) parametersOf(from *prepared, m *wire.Bind) []*string {
	if len(m.Parameters) == 0 || !s.server.gateway.IsAudited() {
		return nil
	}
	oids := from.oids
	if from.isHeld() {
		oids = from.plan.paramOIDs
	}
	texts := make([]*string, len(m.Parameters))
	for i, value := range m.Parameters {
		var oid uint32
		if i < len(oids) {
			oid = oids[i]
		}
		if value != nil {
			texts[i] = new(s.parameterText(value, oid, wire.Format(m.ParameterFormatCodes, i)))
		}
	}
	return texts
}

// parameterText writes a value in hexadecimal if its type is not known, or if it is no value of that type.
func (s *session) parameterText(value []byte, oid uint32, format int16) string {
	if format == wire.Text || layoutOf(oid, format) == allText {
		if text, err := s.settings.charset.decode(string(value)); err == nil {
			return text
		}
	} else if text, ok := s.entry.binaryAsText(value, oid); ok && utf8.Valid(text) {
		return string(text)
	}
	return `\x` + hex.EncodeToString(value)
}

func (e *entry) binaryAsText(value []byte, oid uint32) (text []byte, ok bool) {
	// The driver's decoders trust the lengths within a value, and these come from a client.
	defer func() { ok = recover() == nil && ok }()
	if e.types == nil {
		e.types = pgtype.NewMap()
	}
	t, known := e.types.TypeForOID(oid)
	if !known || !isSafeToDecode(t, value) {
		return nil, false
	}
	decoded, err := t.Codec.DecodeValue(e.types, oid, pgtype.BinaryFormatCode, value)
	if err == nil {
		text, err = e.types.Encode(oid, pgtype.TextFormatCode, decoded, []byte{})
	}
	return text, err == nil
}

// isSafeToDecode is false for a value whose header could make a decoder take far more memory than the value has.
func isSafeToDecode(t *pgtype.Type, value []byte) bool {
	switch t.Codec.(type) {
	case *pgtype.ArrayCodec: // one dimension, and no more elements than bytes
		return len(value) == 12 && binary.BigEndian.Uint32(value) == 0 ||
			len(value) >= arrayHeader && binary.BigEndian.Uint32(value) == 1 && int64(binary.BigEndian.Uint32(value[12:])) <= int64(len(value))
	case pgtype.BoolCodec, pgtype.Int2Codec, pgtype.Int4Codec, pgtype.Int8Codec, pgtype.Float4Codec, pgtype.Float8Codec, pgtype.NumericCodec,
		pgtype.DateCodec, pgtype.TimeCodec, *pgtype.TimestampCodec, *pgtype.TimestamptzCodec, pgtype.IntervalCodec, pgtype.UUIDCodec, *pgtype.JSONBCodec:
		return true
	}
	return false
}
