import { api, type Cell, type Origin } from "../api";
import { Formula } from "../editor/code";
import { abbreviate } from "../format";
import { useCatalog, useRequest } from "../hooks";
import { link } from "../route";
import { Loaded, Source } from "../ui";

function Item({ origin: { subject, property, value, mapping, source, rowKey, axioms } }: { origin: Origin }) {
  const { prefixes, limited } = useCatalog();
  const [s, p, o] = [subject, property, value].map((text) => abbreviate(text, prefixes));
  const isFact = mapping === "facts" && !source;
  return (
    <li>
      <Formula text={`${s} ${p === "rdf:type" ? "a" : p} ${o === value ? JSON.stringify(value) : o}`} />
      <p>
        {isFact ? "From the facts" : "From the mapping "}
        {!isFact && (limited ? mapping : <a href={link("mappings", { search: mapping })}>{mapping}</a>)}
        {source && <Source name={source} />}
        {rowKey && !isFact && <code>{rowKey}</code>}
      </p>
      {axioms.map((axiom) => (
        <p key={axiom}>
          by <Formula text={axiom} />
        </p>
      ))}
    </li>
  );
}

/** The mappings, rows and axioms that give a value of a result. */
export function Lineage({ cell }: { cell: Cell }) {
  const request = useRequest((signal) => api.lineage(cell, signal), [cell.query, cell.row, cell.column]);
  return (
    <section class="lineage" aria-label="Lineage">
      <Loaded request={request}>
        {({ origins, note }) => (
          <>
            {note && <p class="none">{note}</p>}
            <ul>
              {origins.map((origin, i) => (
                <Item key={i} origin={origin} />
              ))}
            </ul>
          </>
        )}
      </Loaded>
    </section>
  );
}
