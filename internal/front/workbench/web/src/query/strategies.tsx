import { useEffect, useState } from "preact/hooks";
import { api, type Message, messageOf, type PlanNode, type Query } from "../api";
import { duration, number } from "../format";
import { useCatalog, useEscape, useRequest } from "../hooks";
import { Blank, Loaded } from "../ui";
import { CopyAge, useCopy } from "./copy";
import { Bar } from "./plan";
import { sizesOf, sum } from "./steps";

/** The first is the default, for which a query names none. */
export const strategies = [
  { name: "rew-c", about: "Reasons mostly at load, in the mappings' heads." },
  { name: "rew-ca", about: "Does all reasoning on the query, then rewrites." },
  { name: "rew", about: "Reasons only at load; the ontology is one more source." },
  { name: "mat", about: "Copies every triple into the engine, and asks the copy." },
];

const nodesOf = (node: PlanNode): PlanNode[] => [node, ...node.inputs.flatMap(nodesOf)];

async function measure(query: Query, signal: AbortSignal) {
  const steps = await api.steps(query, signal);
  const plan = await api.plan(query, signal);
  return {
    ...sizesOf(steps),
    mappings: sum(steps.map((relation) => relation.mappings.total)),
    sent: sum(nodesOf(plan).map((node) => node.text.length)),
    moved: sum(plan.inputs.flatMap(nodesOf).map((node) => node.rows)),
    running: plan.milliseconds,
    answers: plan.rows,
  };
}

type Figures = Awaited<ReturnType<typeof measure>>;

const measures: [keyof Figures, string, (n: number) => string][] = [
  ["reformulation", "Queries in the reformulation", number],
  ["rewriting", "Queries in the rewriting", number],
  ["mappings", "Mappings read", number],
  ["sent", "Characters sent", number],
  ["moved", "Rows moved between sources", number],
  ["milliseconds", "Time to compile", duration],
  ["running", "Time to run", duration],
  ["answers", "Answers", number],
];

function Comparison({ text }: { text: string }) {
  // A copy of real sources can be very large, so it waits to be asked for.
  const [round, setRound] = useState({ withCopy: useCatalog().demo, stopped: false });
  const [outcomes, setOutcomes] = useState<{ figures?: Figures; error?: Message }[]>([]);
  const wanted = strategies.filter(({ name }) => name !== "mat" || round.withCopy).length;
  const busy = !round.stopped && outcomes.length < wanted;
  const copyMade = useCopy([round, outcomes.length === strategies.length]);
  const answers = outcomes.map(({ figures }) => figures?.answers);
  const copyDiffers = answers[0] !== undefined && (answers[strategies.length - 1] ?? answers[0]) !== answers[0];
  useEscape(() => busy && setRound({ ...round, stopped: true }));

  useEffect(() => {
    if (round.stopped) return;
    const controller = new AbortController();
    setOutcomes([]);
    (async () => {
      for (const { name } of strategies.slice(0, wanted)) {
        const outcome = await measure({ language: "sparql", text, strategy: name }, controller.signal).then(
          (figures) => ({ figures }),
          (error) => ({ error: messageOf(error) }),
        );
        if (controller.signal.aborted) return;
        setOutcomes((before) => [...before, outcome]);
      }
    })();
    return () => controller.abort();
  }, [text, round, wanted]);

  const pending = (i: number) => {
    if (i >= wanted) {
      return (
        <button type="button" onClick={() => setRound({ withCopy: true, stopped: false })}>
          {copyMade === undefined ? "Copy the sources and run" : "Run on the copy"}
        </button>
      );
    }
    return outcomes[i]?.error?.text ?? (!busy ? "Not run" : i === outcomes.length && <span class="spinner" />);
  };
  const row = ([key, title, format]: (typeof measures)[number], y: number) => {
    const largest = Math.max(...outcomes.map(({ figures }) => figures?.[key] ?? 0));
    const cell = ({ name }: { name: string }, i: number) => {
      const value = outcomes[i]?.figures?.[key];
      if (value !== undefined) {
        return (
          <td key={name}>
            <span class="figure">{format(value)}</span>
            {key !== "answers" && <Bar part={value} whole={largest} />}
          </td>
        );
      }
      return (
        y === 0 && (
          <td key={name} rowSpan={measures.length} class={outcomes[i]?.error ? "pending failed" : "pending"}>
            {pending(i)}
          </td>
        )
      );
    };
    return (
      <tr key={key}>
        <th scope="row">{title}</th>
        {strategies.map(cell)}
      </tr>
    );
  };

  return (
    <div class="strategies">
      {copyMade !== undefined && (
        <CopyAge made={copyMade} differs={copyDiffers} onRefreshed={() => setRound({ withCopy: true, stopped: false })} />
      )}
      <div class="wide">
        <table class="card" aria-label="Strategies" aria-busy={busy}>
          <thead>
            <tr>
              <td />
              {strategies.map(({ name, about }, i) => (
                <th key={name} scope="col">
                  {name.toUpperCase()} {i === 0 && <span class="tag">default</span>}
                  <p>{about}</p>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>{measures.map(row)}</tbody>
        </table>
      </div>
      <p>
        <button type="button" onClick={() => setRound({ ...round, stopped: busy })}>
          {busy ? "Stop" : "Measure again"}
        </button>
        One run of each, in turn. The first run of MAT includes making its copy. Sizes above 40 are upper bounds.
      </p>
    </div>
  );
}

export function Strategies({ query }: { query: Query }) {
  const find = async (signal: AbortSignal) =>
    query.language === "sparql"
      ? query.text
      : ((await api.steps(query, signal)).find((relation) => relation.sparql)?.sparql ?? "");
  const request = useRequest(find, [query]);
  return (
    <div class="scroll padded">
      <Loaded request={request}>
        {(text) =>
          text ? (
            <>
              {query.language === "sql" && <p class="none">For the first SPARQL query that this statement reads, on its own.</p>}
              <Comparison text={text} />
            </>
          ) : (
            <Blank title="Nothing to compare">Strategies are ways to answer SPARQL, and this statement reads none.</Blank>
          )
        }
      </Loaded>
    </div>
  );
}
