package sql

import (
	"slices"
	"strings"

	pg "github.com/pganalyze/pg_query_go/v5"
)

// Scope is what decides the meaning of a table's name on one connection.
type Scope struct {
	// SearchPath holds the schemas of the setting search_path. See SplitSearchPath.
	SearchPath []string
	// IsVirtual reports whether a virtual table exists.
	IsVirtual func(schema, name string) bool
	// IsTemporary reports whether the connection has a temporary table or view. It is
	// called only for a name that is otherwise a virtual table's, and may be nil.
	IsTemporary func(name string) bool
	// NonStandardStrings is set when standard_conforming_strings is off.
	NonStandardStrings bool
}

// SplitSearchPath returns the schemas in a value of search_path.
func SplitSearchPath(setting string) []string {
	var schemas []string
	var name []byte
	isQuoted := false
	for i := 0; i < len(setting); i++ {
		switch c := setting[i]; {
		case isQuoted && strings.HasPrefix(setting[i:], `""`):
			name = append(name, c)
			i++
		case c == '"':
			isQuoted = !isQuoted
		case isQuoted:
			name = append(name, c)
		case c == ',':
			schemas, name = append(schemas, string(name)), nil
		case 'A' <= c && c <= 'Z':
			name = append(name, c+'a'-'A')
		case c > ' ':
			name = append(name, c)
		}
	}
	if len(name) > 0 {
		schemas = append(schemas, string(name))
	}
	return schemas
}

// schemaOf returns the schema of the virtual table that a name refers to, or the empty string.
func (s Scope) schemaOf(table *pg.RangeVar) string {
	if table.Schemaname != "" {
		if s.IsVirtual(table.Schemaname, table.Relname) {
			return table.Schemaname
		}
		return ""
	}
	found := slices.IndexFunc(s.SearchPath, func(schema string) bool { return s.IsVirtual(schema, table.Relname) })
	if found < 0 {
		return ""
	}
	// pg_temp and pg_catalog come first unless the path gives them a place.
	before := func(schema string) bool { return slices.Index(s.SearchPath, schema) < found }
	isShadowed := before("pg_catalog") && catalogTables[table.Relname] ||
		slices.Contains(s.SearchPath[:found], "information_schema") && informationSchemaTables[table.Relname] ||
		before("pg_temp") && s.IsTemporary != nil && s.IsTemporary(table.Relname)
	if isShadowed {
		return ""
	}
	return s.SearchPath[found]
}

// withScope is the common table expressions that are visible at one place, innermost first.
type withScope struct {
	cte   *pg.CommonTableExpr
	outer *withScope
}

func (w *withScope) find(table *pg.RangeVar) *pg.CommonTableExpr {
	for ; w != nil && table.Schemaname == ""; w = w.outer {
		if w.cte.Ctename == table.Relname {
			return w.cte
		}
	}
	return nil
}

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for _, word := range strings.Fields(words) {
		set[word] = true
	}
	return set
}

var catalogTables = setOf(`
	pg_aggregate pg_am pg_amop pg_amproc pg_attrdef pg_attribute pg_auth_members pg_authid
	pg_available_extension_versions pg_available_extensions pg_backend_memory_contexts pg_cast pg_class
	pg_collation pg_config pg_constraint pg_conversion pg_cursors pg_database pg_db_role_setting pg_default_acl
	pg_depend pg_description pg_enum pg_event_trigger pg_extension pg_file_settings pg_foreign_data_wrapper
	pg_foreign_server pg_foreign_table pg_group pg_hba_file_rules pg_ident_file_mappings pg_index pg_indexes
	pg_inherits pg_init_privs pg_language pg_largeobject pg_largeobject_metadata pg_locks pg_matviews
	pg_namespace pg_opclass pg_operator pg_opfamily pg_parameter_acl pg_partitioned_table pg_policies pg_policy
	pg_prepared_statements pg_prepared_xacts pg_proc pg_publication pg_publication_namespace pg_publication_rel
	pg_publication_tables pg_range pg_replication_origin pg_replication_origin_status pg_replication_slots
	pg_rewrite pg_roles pg_rules pg_seclabel pg_seclabels pg_sequence pg_sequences pg_settings pg_shadow
	pg_shdepend pg_shdescription pg_shmem_allocations pg_shseclabel pg_stat_activity pg_stat_all_indexes
	pg_stat_all_tables pg_stat_archiver pg_stat_bgwriter pg_stat_database pg_stat_database_conflicts
	pg_stat_gssapi pg_stat_progress_analyze pg_stat_progress_basebackup pg_stat_progress_cluster
	pg_stat_progress_copy pg_stat_progress_create_index pg_stat_progress_vacuum pg_stat_recovery_prefetch
	pg_stat_replication pg_stat_replication_slots pg_stat_slru pg_stat_ssl pg_stat_subscription
	pg_stat_subscription_stats pg_stat_sys_indexes pg_stat_sys_tables pg_stat_user_functions pg_stat_user_indexes
	pg_stat_user_tables pg_stat_wal pg_stat_wal_receiver pg_stat_xact_all_tables pg_stat_xact_sys_tables
	pg_stat_xact_user_functions pg_stat_xact_user_tables pg_statio_all_indexes pg_statio_all_sequences
	pg_statio_all_tables pg_statio_sys_indexes pg_statio_sys_sequences pg_statio_sys_tables
	pg_statio_user_indexes pg_statio_user_sequences pg_statio_user_tables pg_statistic pg_statistic_ext
	pg_statistic_ext_data pg_stats pg_stats_ext pg_stats_ext_exprs pg_subscription pg_subscription_rel pg_tables
	pg_tablespace pg_timezone_abbrevs pg_timezone_names pg_transform pg_trigger pg_ts_config pg_ts_config_map
	pg_ts_dict pg_ts_parser pg_ts_template pg_type pg_user pg_user_mapping pg_user_mappings pg_views`)

var informationSchemaTables = setOf(`
	administrable_role_authorizations applicable_roles attributes character_sets check_constraint_routine_usage
	check_constraints collation_character_set_applicability collations column_column_usage column_domain_usage
	column_options column_privileges column_udt_usage columns constraint_column_usage constraint_table_usage
	data_type_privileges domain_constraints domain_udt_usage domains element_types enabled_roles
	foreign_data_wrapper_options foreign_data_wrappers foreign_server_options foreign_servers
	foreign_table_options foreign_tables information_schema_catalog_name key_column_usage parameters
	referential_constraints role_column_grants role_routine_grants role_table_grants role_udt_grants
	role_usage_grants routine_column_usage routine_privileges routine_routine_usage routine_sequence_usage
	routine_table_usage routines schemata sequences sql_features sql_implementation_info sql_parts sql_sizing
	table_constraints table_privileges tables transforms triggered_update_columns triggers udt_privileges
	usage_privileges user_defined_types user_mapping_options user_mappings view_column_usage view_routine_usage
	view_table_usage views`)
