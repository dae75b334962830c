import { useEffect } from "preact/hooks";
import { api, type Table, tableId } from "../api";
import { number } from "../format";
import { useCatalog, useLatest, useRequest } from "../hooks";
import { InferredKey, MappingCards, tableLink } from "../mappings";
import { Grid } from "../query/grid";
import { useRun } from "../query/run";
import { link } from "../route";
import { Alert, Loaded, Waiting } from "../ui";
import { termLink } from "./graph";
import type { Ontology } from "./model";

const sampleSize = 5;
const mostRelated = 30;
const mostMappings = 5;

function Related({ title, tables }: { title: string; tables: (Table | undefined)[] }) {
  const known = tables.filter((table) => table !== undefined);
  if (known.length === 0) return null;
  const links = (some: Table[]) =>
    some.map((table) => (
      <a key={table.name} href={termLink(tableId(table))}>
        {table.term}
      </a>
    ));
  return (
    <>
      <dt>{title}</dt>
      <dd>
        {links(known.slice(0, mostRelated))}
        {known.length > mostRelated && (
          <details>
            <summary>{number(known.length - mostRelated)} more</summary>
            {links(known.slice(mostRelated))}
          </details>
        )}
      </dd>
    </>
  );
}

function Sample({ table }: { table: Table }) {
  const { prefixes, version } = useCatalog();
  const { run, start } = useRun();
  const text = `SELECT * FROM ${table.schema}.${table.sql} LIMIT ${sampleSize}`;
  const begin = useLatest(start);
  useEffect(() => void begin.current({ language: "sql", strategy: "", text }), [begin, text, version]);
  if (run?.error) return <Alert message={run.error} />;
  if (!run?.columns || run.state === "running") return <Waiting>Reading sample rows…</Waiting>;
  return (
    <div class="card sample">
      <Grid label="Sample rows" columns={run.columns} rows={run.rows} query={run.query} prefixes={prefixes} />
      {run.rows.length === 0 && <p class="none">No rows.</p>}
    </div>
  );
}

function Suppliers({ table }: { table: Table }) {
  const id = tableId(table);
  const request = useRequest((signal) => api.mappings({ table: id }, signal), [table]);
  return (
    <>
      <h3>
        Mappings <InferredKey />
      </h3>
      <Loaded request={request}>
        {({ shown, total, facts }) => (
          <>
            {total === 0 && <p class="none">{facts ? "None. Its rows come from facts." : "No mapping or fact gives it rows."}</p>}
            {total > 0 && facts && <p class="none">Facts give it rows too.</p>}
            <MappingCards mappings={shown.slice(0, mostMappings)} term={table.term} />
            {total > mostMappings && <a href={link("mappings", { table: id })}>All {number(total)} mappings</a>}
          </>
        )}
      </Loaded>
    </>
  );
}

export function Details({ ontology, table }: { ontology: Ontology; table: Table }) {
  const id = tableId(table);
  const { limited } = useCatalog();
  const find = (other?: string) => ontology.byId.get(other ?? "");
  const kinds = table.schema === "class" ? "classes" : "properties";
  return (
    <aside class="details scroll" aria-label="Details">
      <header>
        <h2>
          {table.term} <span class="tag">{table.schema}</span>
        </h2>
        <code>{table.iri}</code>
        {table.comment && <p>{table.comment}</p>}
      </header>
      <dl>
        <Related title="Equivalent to" tables={(table.equivalents ?? []).map(find)} />
        <Related title={`Super${kinds}`} tables={(table.parents ?? []).map(find)} />
        <Related title={`Sub${kinds}`} tables={ontology.children.get(id) ?? []} />
        <Related title="Subject of" tables={ontology.properties.filter((property) => property.domain === id)} />
        <Related title="Object of" tables={ontology.properties.filter((property) => property.range === id)} />
        <Related title="From" tables={[find(table.domain)]} />
        <Related title="To" tables={[find(table.range)]} />
      </dl>
      <h3>
        Table <a href={tableLink(table)}>{id}</a>
      </h3>
      <Sample table={table} />
      {!limited && <Suppliers table={table} />}
    </aside>
  );
}
