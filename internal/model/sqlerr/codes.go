package sqlerr

import "github.com/jackc/pgerrcode"

// The SQLSTATEs that many packages use. Any other comes from pgerrcode itself.
const (
	SuccessfulCompletion         = pgerrcode.SuccessfulCompletion
	GenericWarning               = pgerrcode.Warning
	ConnectionFailure            = pgerrcode.ConnectionFailure
	ProtocolViolation            = pgerrcode.ProtocolViolation
	FeatureNotSupported          = pgerrcode.FeatureNotSupported
	NullValueNotAllowed          = pgerrcode.NullValueNotAllowedDataException
	InvalidRegularExpression     = pgerrcode.InvalidRegularExpression
	CharacterNotInRepertoire     = pgerrcode.CharacterNotInRepertoire
	InvalidParameterValue        = pgerrcode.InvalidParameterValue
	InvalidTextRepresentation    = pgerrcode.InvalidTextRepresentation
	UntranslatableCharacter      = pgerrcode.UntranslatableCharacter
	ActiveSQLTransaction         = pgerrcode.ActiveSQLTransaction
	ReadOnlySQLTransaction       = pgerrcode.ReadOnlySQLTransaction
	NoActiveSQLTransaction       = pgerrcode.NoActiveSQLTransaction
	InFailedSQLTransaction       = pgerrcode.InFailedSQLTransaction
	InvalidSQLStatementName      = pgerrcode.InvalidSQLStatementName
	InvalidAuthorization         = pgerrcode.InvalidAuthorizationSpecification
	InvalidPassword              = pgerrcode.InvalidPassword
	InvalidCursorName            = pgerrcode.InvalidCursorName
	InsufficientPrivilege        = pgerrcode.InsufficientPrivilege
	SyntaxError                  = pgerrcode.SyntaxError
	UndefinedColumn              = pgerrcode.UndefinedColumn
	UndefinedObject              = pgerrcode.UndefinedObject
	DuplicateAlias               = pgerrcode.DuplicateAlias
	GroupingError                = pgerrcode.GroupingError
	DatatypeMismatch             = pgerrcode.DatatypeMismatch
	UndefinedFunction            = pgerrcode.UndefinedFunction
	UndefinedTable               = pgerrcode.UndefinedTable
	UndefinedParameter           = pgerrcode.UndefinedParameter
	DuplicateCursor              = pgerrcode.DuplicateCursor
	DuplicatePreparedStatement   = pgerrcode.DuplicatePreparedStatement
	TooManyConnections           = pgerrcode.TooManyConnections
	ProgramLimitExceeded         = pgerrcode.ProgramLimitExceeded
	StatementTooComplex          = pgerrcode.StatementTooComplex
	ObjectNotInPrerequisiteState = pgerrcode.ObjectNotInPrerequisiteState
	QueryCanceled                = pgerrcode.QueryCanceled
	AdminShutdown                = pgerrcode.AdminShutdown
	CannotConnectNow             = pgerrcode.CannotConnectNow
	FDWError                     = pgerrcode.FDWError
	FDWUnableToConnect           = pgerrcode.FDWUnableToEstablishConnection
	InternalError                = pgerrcode.InternalError
)

// StaleCopy is the gateway's own code, of the warning that a stored copy could not be rebuilt.
const StaleCopy = "01R01"
