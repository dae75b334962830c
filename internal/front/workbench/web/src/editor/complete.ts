// Completion from the ontology and the tables.
import type { Completion, CompletionContext, CompletionResult } from "@codemirror/autocomplete";
import { snippetCompletion } from "@codemirror/autocomplete";
import { keywordCompletionSource } from "@codemirror/lang-sql";
import { syntaxTree } from "@codemirror/language";
import type { Extension } from "@codemirror/state";
import type { Catalog, Table } from "../api";
import { dialect, languages } from "./languages";

const keywords = `SELECT DISTINCT WHERE OPTIONAL FILTER UNION MINUS BIND VALUES GRAPH SERVICE EXISTS NOT ASK CONSTRUCT DESCRIBE
  PREFIX FROM NAMED GROUP ORDER BY HAVING LIMIT OFFSET DESC COUNT SUM MIN MAX AVG SAMPLE GROUP_CONCAT BOUND COALESCE
  CONCAT CONTAINS DATATYPE LANG LCASE UCASE REGEX REPLACE STR STRLEN STRSTARTS STRENDS SUBSTR YEAR MONTH DAY`
  .split(/\s+/)
  .map((label) => ({ label, type: "keyword", boost: -1 }));

const builtInTerms = `rdf:type rdfs:label rdfs:comment rdfs:subClassOf rdfs:subPropertyOf rdfs:domain rdfs:range
  xsd:integer xsd:decimal xsd:double xsd:boolean xsd:date xsd:dateTime xsd:string`.split(/\s+/);

const inLiteral = ({ state, pos }: CompletionContext) => /string|comment/i.test(syntaxTree(state).resolveInner(pos, -1).name);

function sparqlCompletions(context: CompletionContext, catalog: Catalog): CompletionResult | null {
  const word = context.matchBefore(/\?[\p{L}\d_]*|<[^\s<>=]+|[\p{L}\d_-]*:[\p{L}\d_-]*|\p{L}+/u);
  if ((!word && !context.explicit) || inLiteral(context)) return null;
  const from = word?.from ?? context.pos;
  const text = context.state.doc.toString();
  if (word?.text.startsWith("?")) {
    const others = [...text.matchAll(/\?[\p{L}\d_]+/gu)].filter((match) => match.index !== from).map((match) => match[0]);
    return { from, options: [...new Set(others)].map((label) => ({ label, type: "variable" })) };
  }
  if (word?.text === "a") return null; // it is a whole word already
  const declared = [...text.matchAll(/prefix\s+([\w-]*):\s*<([^>]*)>/gi)].map(([, prefix = "", namespace = ""]) => [
    prefix,
    namespace,
  ]);
  const nameOf = ({ iri = "", term = "" }: Table) => {
    const fitting = declared.find(
      ([, namespace = ""]) => iri.startsWith(namespace) && /^[\w-]+$/.test(iri.slice(namespace.length)),
    );
    if (fitting) return `${fitting[0]}:${iri.slice(fitting[1]?.length)}`;
    return declared.some(([prefix]) => term.startsWith(`${prefix}:`)) ? `<${iri}>` : term;
  };
  const expected = /(\sa|rdf:type)\s+$/.test(text.slice(Math.max(0, from - 20), from)) ? "class" : "property";
  const terms: Completion[] = catalog.tables
    .filter((table) => table.term)
    .map((table) => ({
      label: nameOf(table),
      type: table.schema,
      detail: table.mapped ? table.schema : `${table.schema}, no data`,
      info: table.comment,
      boost: (table.schema === expected ? 2 : 0) + (table.mapped ? 1 : 0),
    }));
  const builtIn = builtInTerms
    .filter((label) => !terms.some((term) => term.label === label))
    .map((label) => ({ label, boost: -1 }));
  return { from, options: [...terms, ...builtIn, ...keywords] };
}

const calls = ["ris_query", "ris_explain"].map((name) =>
  snippetCompletion(`${name}($$\n\t#{SELECT * \\{ ?s ?p ?o \\}}\n$$)`, { label: name, type: "function", detail: "SPARQL" }),
);

function sqlCompletions(context: CompletionContext, { tables }: Catalog): CompletionResult | null {
  const word = context.matchBefore(/\w+\.\w*|\w+/);
  if ((!word && !context.explicit) || inLiteral(context)) return null;
  const [, qualifier, start = ""] = /^(?:(\w+)\.)?(\w*)$/.exec(word?.text.toLowerCase() ?? "") ?? [];
  const from = context.pos - start.length;
  const columnsOf = (table: Table) =>
    table.columns.map((c) => ({ label: c.name, type: "column", detail: c.type, info: c.comment, boost: 2 }));
  const named = (table: Table) => ({ label: table.sql, type: "table", detail: table.schema, info: table.comment, boost: 1 });

  const mentions = [
    ...context.state.doc
      .toString()
      .toLowerCase()
      .matchAll(/(?:\bfrom|\bjoin|,)\s+(?:(\w+)\.)?"?(\w+)"?(?=(?:\s+(?:as\s+)?(\w+))?)/g),
  ];
  const mentioned = (name?: string) =>
    mentions
      .filter(([, , table, alias]) => !name || name === table || name === alias)
      .flatMap(([, schema, table]) => tables.filter((t) => t.name === table && (!schema || t.schema === schema)));
  if (qualifier) {
    const inSchema = tables.filter((table) => table.schema === qualifier);
    return {
      from,
      options: inSchema.length > 0 ? inSchema.map(named) : mentioned(qualifier).flatMap(columnsOf),
      validFor: /^\w*$/,
    };
  }
  const schemas = [...new Set(tables.map((table) => table.schema))].map((label) => ({ label, type: "table", detail: "schema" }));
  const qualified = tables.map((table) => ({ ...named(table), apply: `${table.schema}.${table.sql}` }));
  return { from, options: [...mentioned().flatMap(columnsOf), ...qualified, ...schemas, ...calls] };
}

export function completions(catalog: () => Catalog): Extension {
  const sqlKeywords = keywordCompletionSource(dialect, true);
  return [
    languages.sparql.data.of({ autocomplete: (context: CompletionContext) => sparqlCompletions(context, catalog()) }),
    languages.sql.data.of({ autocomplete: (context: CompletionContext) => sqlCompletions(context, catalog()) }),
    languages.sql.data.of({ autocomplete: sqlKeywords }),
  ];
}
