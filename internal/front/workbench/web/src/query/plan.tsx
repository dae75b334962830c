import type { PlanNode } from "../api";
import { Code } from "../editor/code";
import type { Syntax } from "../editor/languages";
import { count, duration, number } from "../format";
import { useCatalog } from "../hooks";
import { CopyButton, Source } from "../ui";

const syntaxes: Record<string, Syntax> = { postgresql: "sql", mysql: "sql", mongodb: "json", sparql: "sparql" };

function Node({ node, whole, isRoot }: { node: PlanNode; whole: number; isRoot: boolean }) {
  const kind = useCatalog().sources[node.source] ?? (node.source ? "" : "postgresql");
  return (
    <li>
      <article class="card">
        <header>
          <h4>{isRoot ? "Run on" : "Fetch from"}</h4>
          <Source name={node.source} />
          {node.reads && <code class="reads">{node.reads}</code>}
          {node.keys !== undefined && <span class="tag">by {count(node.keys, "key")}</span>}
          <span class="spacer" />
          {node.examined !== undefined && <small>{number(node.examined)} examined</small>}
          <span class="figure">{count(node.rows, "row")}</span>
          <Bar part={node.milliseconds} whole={whole} />
          <span class="figure time">{duration(node.milliseconds)}</span>
          <CopyButton label="Copy" text={() => node.text} />
        </header>
        {node.kept?.map((kept) => (
          <p key={kept} class="kept">
            <strong>Not pushed down:</strong> {kept}
          </p>
        ))}
        {node.inSession && !node.kept && <p>This statement is not sent to a source. It runs in its session.</p>}
        {isRoot && !node.inSession && node.source && node.inputs.length === 0 && <p>All of the statement is pushed down, as:</p>}
        {!isRoot && <p>Pushed down:</p>}
        <Code syntax={syntaxes[kind]} text={node.text} />
      </article>
      {node.inputs.length > 0 && (
        <ul>
          {node.inputs.map((input, i) => (
            <Node key={i} node={input} whole={whole} isRoot={false} />
          ))}
        </ul>
      )}
    </li>
  );
}

export function Bar({ part, whole }: { part: number; whole: number }) {
  return <span class="bar" style={{ "--share": whole > 0 ? Math.min(part / whole, 1) : 0 }} />;
}

/** The database that gives the answer, with those that feed it beneath. */
export function PlanTree({ plan }: { plan: PlanNode }) {
  return (
    <ul class="plan">
      <Node node={plan} whole={plan.milliseconds} isRoot />
    </ul>
  );
}
