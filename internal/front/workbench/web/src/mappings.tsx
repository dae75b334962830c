import { useState } from "preact/hooks";
import { api, type Mapping, type Mappings, type Table } from "./api";
import { Code, Formula } from "./editor/code";
import { count, number } from "./format";
import { useCatalog, useRequest } from "./hooks";
import { link } from "./route";
import { Alert, Blank, Search, Source } from "./ui";

/** A link that opens the first rows of a table in the editor. */
export const tableLink = (table: Table) =>
  link("query", { language: "sql", text: `SELECT * FROM ${table.schema}.${table.sql} LIMIT 100` });

/** How many inferred triples are shown until more are asked for. */
const mostInferred = 12;

function MappingCard({ mapping, term }: { mapping: Mapping; term?: string }) {
  const [all, setAll] = useState(false);
  const table = useCatalog().tables.find((t) => t.schema === "mapping" && t.name === mapping.name);
  const inferred = mapping.inferred.filter((triple, i) => all || i < mostInferred || (term && triple.includes(` ${term} `)));
  return (
    <article class="card mapping">
      <header>
        <h4>{table ? <a href={tableLink(table)}>{mapping.name}</a> : mapping.name}</h4>
        <Source name={mapping.source} fallback="other mappings" />
      </header>
      {mapping.body && <Code syntax={mapping.language} text={mapping.body} />}
      <ul class="triples">
        {mapping.stated.map((triple) => (
          <li key={triple}>
            <Formula text={triple} />
          </li>
        ))}
        {inferred.map((triple) => (
          <li key={triple} class="inferred">
            <span class="unseen">Inferred: </span>
            <Formula text={triple} />
          </li>
        ))}
      </ul>
      {inferred.length < mapping.inferred.length && (
        <button type="button" class="link" onClick={() => setAll(true)}>
          Show all {number(mapping.inferred.length)} inferred triples
        </button>
      )}
    </article>
  );
}

/** The triples that hold term are always among those shown. */
export function MappingCards({ mappings, term }: { mappings: Mapping[]; term?: string }) {
  return (
    <div class="cards">
      {mappings.map((mapping) => (
        <MappingCard key={mapping.name} mapping={mapping} term={term} />
      ))}
    </div>
  );
}

export const InferredKey = () => <span class="inferred key">inferred</span>;

function Pages({ page, offsets, onMove }: { page: Mappings; offsets: number[]; onMove(offsets: number[]): void }) {
  const first = offsets.at(-1) ?? 0;
  const end = first + page.shown.length;
  if (page.shown.length === page.total) return <span role="status">{count(page.total, "mapping")}</span>;
  return (
    <>
      <span role="status">
        {number(first + 1)} to {number(end)} of {count(page.total, "mapping")}
      </span>
      <button type="button" disabled={first === 0} onClick={() => onMove(offsets.slice(0, -1))}>
        Previous
      </button>
      <button type="button" disabled={end >= page.total} onClick={() => onMove([...offsets, end])}>
        Next
      </button>
    </>
  );
}

export function MappingsView({ params }: { params: URLSearchParams }) {
  const table = params.get("table") ?? "";
  const [search, setSearch] = useState(params.get("search") ?? "");
  const [offsets, setOffsets] = useState<number[]>([]);
  const offset = String(offsets.at(-1) ?? 0);
  const { data, error } = useRequest((signal) => api.mappings({ table, search, offset }, signal), [search, offset, useCatalog()]);
  const onSearch = (text: string) => {
    setSearch(text);
    setOffsets([]);
  };
  return (
    <div class="view mappings-view">
      <div class="toolbar">
        <Search label="Search names, bodies and heads" value={search} onInput={onSearch} />
        {data && <Pages page={data} offsets={offsets} onMove={setOffsets} />}
        {table && (
          <span>
            for <code>{table}</code> · <a href={link("mappings")}>show all</a>
          </span>
        )}
        <span class="spacer" />
        <span>
          Triples that the ontology adds are <InferredKey />
        </span>
      </div>
      <div class="scroll padded" key={offset}>
        {error && <Alert message={error} />}
        {data && (data.total > 0 ? <MappingCards mappings={data.shown} /> : <Blank title="No mapping matches" />)}
      </div>
    </div>
  );
}
