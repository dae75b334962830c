import { useState } from "preact/hooks";
import type { Example, Query, Table } from "../api";
import { number } from "../format";
import { useCatalog } from "../hooks";
import { tableLink } from "../mappings";
import { link } from "../route";
import { bySchema, search } from "../search";
import { LinkList, Search } from "../ui";
import { queryLink } from "./draft";
import { type Entry, sameText } from "./history";

/** The search finds the rest. */
const mostPerSchema = 40;
const mostRecent = 5;
const schemas = ["public", "class", "property", "mapping", "ris"];

const exampleLink = ({ language, text }: Example) => link("query", { language, text });

function Schema({ name, tables }: { name: string; tables: Table[] }) {
  return (
    <>
      <h3>
        {name} <small>{number(tables.length)}</small>
      </h3>
      {tables.slice(0, mostPerSchema).map((table) => (
        <a key={table.name} class="mono" href={tableLink(table)} title={table.columns.map((column) => column.name).join(", ")}>
          {table.name}
        </a>
      ))}
      {tables.length > mostPerSchema && <p>and {number(tables.length - mostPerSchema)} more</p>}
    </>
  );
}

function History({ entries, query, onClear }: { entries: Entry[]; query: Query; onClear(): void }) {
  const [all, setAll] = useState(false);
  const clear = () => confirm("Forget the history of queries in this browser?") && onClear();
  return (
    <>
      <h2>
        History
        {entries.length > mostRecent && (
          <button type="button" class="link" onClick={() => setAll(!all)}>
            {all ? "Fewer" : `All ${entries.length}`}
          </button>
        )}
        <button type="button" class="link" onClick={clear}>
          Clear
        </button>
      </h2>
      <LinkList label="History">
        {entries.slice(0, all ? undefined : mostRecent).map((entry) => (
          <a
            key={`${entry.language} ${entry.text}`}
            class="mono"
            href={queryLink(entry)}
            title={`${new Date(entry.time).toLocaleString()}\n${entry.text.slice(0, 1000)}`}
            aria-current={sameText(entry, query)}
          >
            {entry.isDraft && <small>draft</small>}
            {entry.text.replace(/^\s*(prefix\s[^>]*>\s*)*/i, "").slice(0, 200)}
          </a>
        ))}
      </LinkList>
    </>
  );
}

interface Props {
  query: Query;
  history: Entry[];
  onClearHistory(): void;
  /** Called when a link is followed, even to the query that is open. */
  onFollow(): void;
}

export function Sidebar({ query, history, onClearHistory, onFollow }: Props) {
  const { demo, examples, tables } = useCatalog();
  const [typed, setTyped] = useState("");
  const inOrder = schemas.flatMap((schema) => tables.filter((table) => table.schema === schema));
  const found = bySchema(search(inOrder, typed));
  const title = demo ? "Examples" : "Saved queries";
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: Enter on a link is a click too
    <aside class="sidebar" onClick={(event) => (event.target as Element).closest("a") && onFollow()}>
      {examples.length > 0 && (
        <>
          <h2>{title}</h2>
          <LinkList label={title}>
            {examples.map((example) => (
              <a key={example.title} href={exampleLink(example)} title={example.about} aria-current={sameText(example, query)}>
                {example.title} {example.language === "sql" && <small>SQL</small>}
              </a>
            ))}
          </LinkList>
        </>
      )}
      <h2>Tables</h2>
      <Search label="Find a table" value={typed} onInput={setTyped} />
      <div class="scroll">
        <LinkList label="Tables">
          {found.map(([schema, members]) => (
            <Schema key={schema} name={schema} tables={members} />
          ))}
          {found.length === 0 && <p>No table matches.</p>}
        </LinkList>
      </div>
      {history.length > 0 && <History entries={history} query={query} onClear={onClearHistory} />}
    </aside>
  );
}
