package ontop

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/magiconair/properties"

	"github.com/risgw/risgw/internal/model/sqlerr"
	"github.com/risgw/risgw/internal/syntax/textfile"
)

// No message in this file may show a property's value, or any part of a URL but its kind.

// settings holds the properties that have not been taken yet.
type settings struct{ values map[string]string }

func readSettings(path string) (*settings, error) {
	if path == "" {
		return &settings{}, nil
	}
	data, err := textfile.ReadBytes(path)
	if err != nil {
		return nil, err
	}
	s, err := parseSettings(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return s, nil
}

func parseSettings(data []byte) (*settings, error) {
	loader := properties.Loader{Encoding: properties.UTF8, DisableExpansion: true}
	text, err := textfile.Decode(data)
	if fault, ok := errors.AsType[*textfile.Error](err); ok && fault.IsCodePage {
		loader.Encoding, text = properties.ISO_8859_1, string(data) // as Java has always read them
	} else if err != nil {
		return nil, err
	}
	parsed, err := loader.LoadBytes([]byte(text + "\n"))
	if err != nil {
		return nil, textfile.Errorf(0, "the properties are not valid").WithHint(`Write each as key=value, and a backslash as \\.`)
	}
	return &settings{parsed.Map()}, nil
}

func (s *settings) take(key string) string {
	defer delete(s.values, key)
	return strings.TrimSpace(s.values[key])
}

func (s *settings) isSet(key string) bool { return strings.EqualFold(s.take(key), "true") }

var (
	// withoutEffect matches the properties that only say how Ontop does its work.
	withoutEffect = regexp.MustCompile(`^(jdbc\.(driver|name|fetchSize|pool\..*)|ontop\.(cache\..*|inferDefaultDatatype|allowRetrievingBlackBoxViewMetadataFromDB))$`)
	// propertyKey matches what is surely a key, and not a piece of a value on a line of its own.
	propertyKey = regexp.MustCompile(`^(jdbc|ontop|mapping|it|org)\.[\w.$-]+$`)
)

// unused returns the keys that nothing has taken, and that could matter.
func (s *settings) unused() []string {
	return slices.DeleteFunc(sortedKeys(s.values), func(key string) bool { return withoutEffect.MatchString(key) || !propertyKey.MatchString(key) })
}

// database is what a JDBC URL says, but for its password.
type database struct {
	scheme, user, address string
	parameters            url.Values
	hasPassword           bool
	notes                 []string
}

var (
	jdbcURL = regexp.MustCompile(`(?s)^(?i:jdbc):([A-Za-z0-9_]+):(//(?:([^/?]*)@)?)?([^?]*)(?:\?(.*))?$`)
	// address matches hosts with their ports and a database, and nothing that could hold a password.
	address = regexp.MustCompile(`^[\w.,:\[\]-]*(/[^;=@]*)?$`)

	schemes = map[string]string{"postgresql": "postgres", "postgresql_postgis": "postgres", "mysql": "mysql", "mariadb": "mysql"}
)

func databaseOf(s *settings, opts Options) (*database, error) {
	parts := jdbcURL.FindStringSubmatch(cmp.Or(opts.URL, s.take("jdbc.url")))
	if parts == nil {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "there is no JDBC URL").
			WithHint("Give --properties with jdbc.url in it, or --db-url jdbc:postgresql://host/database.")
	}
	db := &database{scheme: schemes[strings.ToLower(parts[1])], address: parts[4], parameters: url.Values{}}
	if db.scheme == "" {
		return nil, sqlerr.New(sqlerr.FeatureNotSupported, "the database is of the kind %q, and only PostgreSQL, MySQL and MariaDB are imported", parts[1])
	}
	if parts[2] == "" {
		db.address = "localhost/" + strings.TrimPrefix(db.address, "/")
	}
	if !address.MatchString(db.address) {
		return nil, sqlerr.New(sqlerr.InvalidParameterValue, "the JDBC URL is not valid").WithHint("Write jdbc:postgresql://host:port/database?name=value.")
	}
	given := map[string]string{}
	for _, key := range sortedKeys(s.values) {
		if name, ok := strings.CutPrefix(key, "jdbc.property."); ok {
			given[name] = s.take(key)
		}
	}
	for pair := range strings.SplitSeq(parts[5], "&") {
		name, value, _ := strings.Cut(pair, "=")
		decoded, _ := url.QueryUnescape(value)
		given[name] = cmp.Or(decoded, value)
	}
	user, password, _ := strings.Cut(parts[3], ":")
	db.user = cmp.Or(opts.User, given["user"], s.take("jdbc.user"), user)
	db.hasPassword = cmp.Or(s.take("jdbc.password"), given["password"], password) != ""
	db.translate(given)
	return db, nil
}

// parameterNames holds, for each scheme, the names that a URL here has for the parameters of JDBC's drivers.
var parameterNames = map[string]map[string]string{
	"postgres": {
		"currentSchema": "search_path", "sslmode": "sslmode", "sslrootcert": "sslrootcert", "sslcert": "sslcert", "sslkey": "sslkey",
		"connectTimeout": "connect_timeout", "ApplicationName": "application_name", "options": "options",
	},
}

// mysqlModes holds the parameter tls for each sslMode of the drivers of MySQL and MariaDB.
var mysqlModes = map[string]string{
	"disabled": "false", "disable": "false", "preferred": "preferred", "required": "skip-verify", "trust": "skip-verify",
	"verify_ca": "true", "verify-ca": "true", "verify_identity": "true", "verify-full": "true",
}

var parameterName = regexp.MustCompile(`^[A-Za-z][A-Za-z.]*$`)

func (db *database) translate(given map[string]string) {
	var dropped []string
	for _, name := range sortedKeys(given) {
		switch value := given[name]; {
		case name == "" || name == "user" || name == "password":
		case parameterNames[db.scheme][name] != "":
			db.parameters.Set(parameterNames[db.scheme][name], value)
		case db.scheme == "postgres" && name == "ssl":
			if value != "false" && given["sslmode"] == "" {
				db.parameters.Set("sslmode", "verify-full")
			}
		case db.scheme == "mysql" && name == "sslMode" && mysqlModes[strings.ToLower(value)] != "":
			db.parameters.Set("tls", mysqlModes[strings.ToLower(value)])
		case db.scheme == "mysql" && name == "requireSSL" && value == "true" && given["sslMode"] == "":
			db.parameters.Set("tls", "skip-verify")
		case value != "" && parameterName.MatchString(name):
			dropped = append(dropped, name)
		}
	}
	if len(dropped) > 0 {
		db.notes = append(db.notes, "these parameters of the JDBC URL were not carried over: "+strings.Join(dropped, ", "))
	}
}

// url returns the source's URL, with a text that stands for the password unless that is empty.
func (db *database) url(password string) string {
	credentials := url.User(db.user).String()
	if password != "" {
		credentials += ":" + password
	}
	if credentials != "" {
		credentials += "@"
	}
	return strings.TrimSuffix(db.scheme+"://"+credentials+db.address+"?"+strings.ReplaceAll(db.parameters.Encode(), "+", "%20"), "?")
}
