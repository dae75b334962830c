import type { PlanNode } from "../api";
import { Code } from "../editor/code";
import type { Syntax } from "../editor/languages";
import { count, duration } from "../format";
import { useCatalog } from "../hooks";
import { CopyButton, Source } from "../ui";

const syntaxes: Record<string, Syntax> = { postgresql: "sql", mysql: "sql", mongodb: "json", sparql: "sparql" };

function Node({ node, whole, isRoot }: { node: PlanNode; whole: number; isRoot: boolean }) {
  const kind = useCatalog().sources[node.source] ?? "postgresql";
  return (
    <li>
      <article class="card">
        <header>
          <h4>{isRoot ? "Run on" : "Fetch from"}</h4>
          <Source name={node.source} />
          {node.keys !== undefined && <span class="tag">by {count(node.keys, "key")}</span>}
          <span class="spacer" />
          <span class="figure">{count(node.rows, "row")}</span>
          <Bar part={node.milliseconds} whole={whole} />
          <span class="figure time">{duration(node.milliseconds)}</span>
          <CopyButton label="Copy" text={() => node.text} />
        </header>
        {node.inSession && (
          <p>This statement cannot be sent to a source. It runs in its session, on the finished rows of its relations.</p>
        )}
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
