import { PostgreSQL, SQLDialect } from "@codemirror/lang-sql";
import { yamlLanguage } from "@codemirror/lang-yaml";
import { StreamLanguage } from "@codemirror/language";
import { json } from "@codemirror/legacy-modes/mode/javascript";
import { sparql as sparqlMode } from "@codemirror/legacy-modes/mode/sparql";
import { parseMixed } from "@lezer/common";
import { tagHighlighter, tags } from "@lezer/highlight";

/** The rest of a name such as :film/4, unless it is the next step of a path. */
const segments = /^(?:\/(?!a\b)[\w.%-]*\w(?![\w.-]*:))+/;

/** Wraps a mode, to give prefixed names and variables the colours that they have in the steps. */
function withTerms<State>(mode: Parameters<typeof StreamLanguage.define<State>>[0]) {
  return StreamLanguage.define<State>({
    ...mode,
    tokenTable: { term: tags.atom, binding: tags.special(tags.variableName) },
    token(stream, state) {
      const token = mode.token(stream, state);
      const text = stream.current();
      if (token === "string" || token === "comment") return token;
      if (/^[?$]\w/.test(text)) return "binding";
      if (/^\d+$/.test(text)) return "number";
      if (/^[\w-]*:./.test(text)) stream.match(segments);
      return /^(<.*>|[\w-]*:.*)$/.test(text) ? "term" : token;
    },
  });
}

const sparql = withTerms(sparqlMode);

/** The library's own list has every word of the standard, and so colours columns called id, name or length. */
const keywords = `all analyze and any array as asc at avg between by case cast coalesce collate count cross current_date desc
  distinct else end escape except exists explain extract false fetch filter first from full group having ilike in inner intersect
  is join lateral last left like limit max min not null nullif nulls offset on only or order outer over partition recursive right
  select set show similar sum table then true union unnest using values when where window with within`.replace(/\s+/g, " ");
const types =
  "bigint boolean bytea date double float8 int int4 int8 integer interval jsonb numeric precision real text timestamp timestamptz";

/** The argument of ris_query or ris_explain is read as SPARQL, if it is in dollar quotes. */
export const dialect = SQLDialect.define({ ...PostgreSQL.spec, keywords, types }).configureLanguage({
  wrap: parseMixed((node, input) => {
    if (node.name !== "String" || !/ris_(query|explain)\s*\(\s*$/i.test(input.read(Math.max(0, node.from - 60), node.from))) {
      return null;
    }
    const text = input.read(node.from, node.to);
    const tag = /^\$\w*\$/.exec(text)?.[0];
    if (!tag) return null;
    const inside = { from: node.from + tag.length, to: node.to - (text.endsWith(tag) ? tag.length : 0) };
    return inside.from < inside.to ? { parser: sparql.parser, overlay: [inside] } : null;
  }),
});

export const languages = {
  sparql,
  sql: dialect.language,
  yaml: yamlLanguage,
  turtle: withTerms(sparqlMode), // the library's own mode takes local names for comments
  json: StreamLanguage.define({ ...json, tokenTable: { property: tags.propertyName } }),
};

export type Syntax = keyof typeof languages;

export const highlighter = tagHighlighter([
  { tag: [tags.keyword, tags.standard(tags.variableName), tags.meta, tags.null, tags.bool], class: "keyword" },
  { tag: [tags.atom, tags.typeName, tags.propertyName, tags.definition(tags.propertyName)], class: "term" },
  { tag: tags.special(tags.variableName), class: "variable" },
  { tag: tags.string, class: "string" },
  { tag: tags.number, class: "number" },
  { tag: tags.comment, class: "comment" },
]);
