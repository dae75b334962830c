import { useEffect, useMemo, useRef, useState } from "preact/hooks";
import { type Table, tableId } from "../api";
import { number } from "../format";
import { useCatalog } from "../hooks";
import { bySchema, search } from "../search";
import { Blank, LinkList, Search } from "../ui";
import { Details } from "./details";
import { Graph, termLink } from "./graph";
import { type Ontology, ontologyOf } from "./model";

/** The search finds the rest. */
const mostListed = 100;

function Terms({ title, tables, selected }: { title: string; tables: Table[]; selected: string }) {
  if (tables.length === 0) return null;
  return (
    <>
      <h3>
        {title} <small>{number(tables.length)}</small>
      </h3>
      {tables.slice(0, mostListed).map((table) => (
        <a
          key={table.name}
          class={table.mapped ? "mono" : "mono unmapped"}
          href={termLink(tableId(table))}
          aria-current={tableId(table) === selected}
        >
          {table.term}
        </a>
      ))}
      {tables.length > mostListed && <p>and {number(tables.length - mostListed)} more</p>}
    </>
  );
}

/** A good place to start: of the classes with nothing above them, the one with most edges. */
function hubOf({ classes, edges }: Ontology): Table | undefined {
  const weight = (table: Table) => (table.parents ? 0 : 1e6) + (edges.get(tableId(table))?.length ?? 0);
  return classes.toSorted((a, b) => weight(b) - weight(a))[0];
}

function Term({ ontology, table, hub }: { ontology: Ontology; table: Table; hub?: Table }) {
  const id = tableId(table);
  const focus = table.schema === "class" ? id : (table.domain ?? table.range ?? (hub && tableId(hub)));
  return (
    <>
      {focus ? <Graph ontology={ontology} focus={focus} selected={id} /> : <Blank title="No classes to draw" />}
      <Details key={id} ontology={ontology} table={table} />
    </>
  );
}

export function OntologyView({ selected }: { selected: string }) {
  const { tables } = useCatalog();
  const ontology = useMemo(() => ontologyOf(tables), [tables]);
  const hub = useMemo(() => hubOf(ontology), [ontology]);
  const [typed, setTyped] = useState("");
  const view = useRef<HTMLDivElement>(null);
  // Where the parts lie beneath each other, what a click has opened would be out of sight.
  useEffect(() => {
    if (selected) view.current?.lastElementChild?.scrollIntoView({ block: "nearest" });
  }, [selected]);
  const table = selected ? ontology.byId.get(selected) : (hub ?? ontology.properties[0]);
  if (!table && !selected) {
    return <Blank title="No classes or properties">They appear here once the ontology or a mapping names one.</Blank>;
  }

  const found = bySchema(search([...ontology.classes, ...ontology.properties], typed));
  return (
    <div class="view ontology-view" ref={view}>
      <aside class="sidebar">
        <Search label="Find a class or property" value={typed} onInput={setTyped} />
        <div class="scroll">
          <LinkList label="Classes and properties">
            {found.map(([schema, terms]) => (
              <Terms
                key={schema}
                title={schema === "class" ? "Classes" : "Properties"}
                tables={terms}
                selected={table ? tableId(table) : ""}
              />
            ))}
            {found.length === 0 && <p>Nothing matches.</p>}
          </LinkList>
        </div>
      </aside>
      {table ? (
        <Term ontology={ontology} table={table} hub={hub} />
      ) : (
        <Blank title={`There is no ${selected}`}>It may have been renamed or removed since this link was made.</Blank>
      )}
    </div>
  );
}
