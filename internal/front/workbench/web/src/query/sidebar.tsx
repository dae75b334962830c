import { useState } from "preact/hooks";
import { type Example, type Query, type Table, tableId } from "../api";
import { number } from "../format";
import { useCatalog } from "../hooks";
import { tableLink } from "../mappings";
import { link } from "../route";
import { LinkList, Search } from "../ui";

/** The search finds the rest. */
const mostPerSchema = 40;
const schemas = ["public", "class", "property", "mapping", "ris"];

const exampleLink = ({ language, text }: Example) => link("query", { language, text });

function Schema({ name, tables }: { name: string; tables: Table[] }) {
  if (tables.length === 0) return null;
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

export function Sidebar({ query }: { query: Query }) {
  const { examples, tables } = useCatalog();
  const [search, setSearch] = useState("");
  const found = tables.filter((table) => tableId(table).includes(search.trim().toLowerCase()));
  return (
    <aside class="sidebar">
      {examples.length > 0 && (
        <>
          <h2>Examples</h2>
          <LinkList label="Examples">
            {examples.map((example) => (
              <a key={example.title} href={exampleLink(example)} aria-current={example.text === query.text}>
                {example.title} {example.language === "sql" && <small>SQL</small>}
              </a>
            ))}
          </LinkList>
        </>
      )}
      <h2>Tables</h2>
      <Search label="Find a table" value={search} onInput={setSearch} />
      <div class="scroll">
        <LinkList label="Tables">
          {schemas.map((schema) => (
            <Schema key={schema} name={schema} tables={found.filter((table) => table.schema === schema)} />
          ))}
          {found.length === 0 && <p>No table matches.</p>}
        </LinkList>
      </div>
    </aside>
  );
}
