// What lies beneath the editor.
import type { Message, Query } from "../api";
import { useCatalog } from "../hooks";
import { Blank } from "../ui";
import { Chart } from "./chart";
import { sameText } from "./history";
import { Results } from "./results";
import type { Run } from "./run";
import { StepsPanel } from "./steps";
import { Strategies } from "./strategies";

export const outputTabs = [
  ["results", "Results"],
  ["chart", "Chart"],
  ["steps", "Steps"],
  ["strategies", "Strategies"],
] as const;

export type Tab = (typeof outputTabs)[number][0];

export const runKeys = /Mac|iPad|iPhone/.test(navigator.userAgent) ? "⌘ Enter" : "Ctrl Enter";

interface Props {
  tab: Tab;
  run?: Run;
  /** What the editor holds, which need not be what ran. */
  query: Query;
  onRun(): void;
  onRerun(query: Query): void;
  onOpen(query: Query): void;
  onLocate?(message: Message): void;
}

function Stale({ run, query, onRun, onOpen }: Props & { run: Run }) {
  const { version } = useCatalog();
  const isOther = !sameText(run.query, query) || run.query.strategy !== query.strategy;
  if (!isOther && run.version === version) return null;
  return (
    <p class="stale" role="status">
      {isOther
        ? "This is the outcome of an earlier query, not of the one in the editor."
        : "The configuration was reloaded after this ran."}
      {query.text.trim() && (
        <button type="button" class="link" onClick={onRun}>
          {isOther ? "Run this one" : "Run again"}
        </button>
      )}
      {isOther && (
        <button type="button" class="link" onClick={() => onOpen(run.query)}>
          Back to that one
        </button>
      )}
    </p>
  );
}

function Panel({ tab, run, query, onRerun, onLocate }: Props & { run: Run }) {
  const results = (shown: Run) => <Results run={shown} onLocate={onLocate} onRerun={() => onRerun(run.query)} />;
  const hasNothingToDraw = run.state !== "running" && run.rows.length === 0;
  if (tab === "results" || run.error?.position || (tab === "chart" && hasNothingToDraw)) return results(run);
  if (tab === "chart") return <Chart run={run} />;
  // These run the statement too, and are measured when they have the sources to themselves.
  if (run.state === "running" || run.state === "cancelled") return results({ ...run, rows: [] });
  if (tab === "steps") return <StepsPanel query={run.query} />;
  if (sameText(run.query, query)) return <Strategies query={run.query} />;
  return <Blank title="The query has changed">Run it to compare the strategies on it.</Blank>;
}

export function Output({ run, ...props }: Props) {
  if (!run) {
    return (
      <Blank title="Nothing has run yet">
        <kbd>{runKeys}</kbd> runs the query, and <kbd>Ctrl Space</kbd> completes classes, properties and tables.
      </Blank>
    );
  }
  return (
    <>
      <Stale run={run} {...props} />
      <Panel run={run} {...props} />
    </>
  );
}
