package sqlerr

// SQLSTATEs, named as in appendix A of PostgreSQL's manual.
const (
	SuccessfulCompletion     = "00000"
	GenericWarning           = "01000"
	ConnectionFailure        = "08006"
	ProtocolViolation        = "08P01"
	FeatureNotSupported      = "0A000"
	InvalidRegularExpression = "2201B"
	InvalidParameterValue    = "22023"
	ReadOnlySQLTransaction   = "25006"
	InsufficientPrivilege    = "42501"
	SyntaxError              = "42601"
	UndefinedColumn          = "42703"
	UndefinedObject          = "42704"
	GroupingError            = "42803"
	DatatypeMismatch         = "42804"
	UndefinedFunction        = "42883"
	UndefinedTable           = "42P01"
	ProgramLimitExceeded     = "54000"
	StatementTooComplex      = "54001"
	QueryCanceled            = "57014"
	FDWError                 = "HV000"
	FDWUnableToConnect       = "HV00N"
	InternalError            = "XX000"
)
