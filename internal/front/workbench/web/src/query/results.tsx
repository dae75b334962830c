import { useMemo } from "preact/hooks";
import { api, type Message, type Query } from "../api";
import { Formula } from "../editor/code";
import { count, duration } from "../format";
import { useCatalog, useRequest } from "../hooks";
import { Alert, Blank, Icon, Loaded, Waiting } from "../ui";
import { CopyAge, useCopy } from "./copy";
import { downloadCSV } from "./csv";
import { Grid } from "./grid";
import { difference, type Run } from "./run";

/** Says how a run stands, and offers its rows as a file. */
export function Summary({ run: { state, columns, rows, command, milliseconds = 0 } }: { run: Run }) {
  const texts = {
    running: rows.length > 0 ? `${count(rows.length, "row")} so far` : "Running",
    done: `${columns ? count(rows.length, "row") : command || "Done"} in ${duration(milliseconds)}`,
    cut: `The first ${count(rows.length, "row")}`,
    cancelled: "Cancelled",
    failed: "Failed",
  };
  return (
    <>
      <span class="summary" role="status">
        {texts[state]}
      </span>
      {columns && state !== "running" && (
        <button
          type="button"
          class="quiet"
          onClick={() => downloadCSV(state === "cut" ? "first-rows.csv" : "result.csv", columns, rows)}
        >
          <Icon name="download" />
          Download CSV
        </button>
      )}
    </>
  );
}

function WhyEmpty({ query }: { query: Query }) {
  const request = useRequest((signal) => api.why(query, signal), [query]);
  return (
    <Loaded request={request}>
      {({ reasons = [], verdict }) =>
        verdict ? (
          <section class="why card">
            <h3>Why is this empty?</h3>
            {reasons.map((reason) => (
              <p key={reason} class="reason">
                <Formula text={reason} />
              </p>
            ))}
            <p>{verdict}</p>
          </section>
        ) : (
          <Blank title="No rows" />
        )
      }
    </Loaded>
  );
}

function Copy({ query, onRefreshed }: { query: Query; onRefreshed(): void }) {
  const made = useCopy([query]);
  return made !== undefined && <CopyAge made={made} onRefreshed={onRefreshed} />;
}

const readsCopy = ({ language, text, strategy }: Query) =>
  language === "sql" ? /strategy\s*=>\s*'mat'/i.test(text) : strategy === "mat";

function describe({ added, removed }: ReturnType<typeof difference>): string {
  const effects = [added.size > 0 && `added ${count(added.size, "row")}`, removed > 0 && `removed ${count(removed, "row")}`];
  return `The edit ${effects.filter(Boolean).join(" and ") || "did not change this answer"}.`;
}

const cutOff: Message = {
  severity: "WARNING",
  code: "",
  text: "The answer has more rows than the workbench holds.",
  hint: "The table, the chart and the CSV have only its start. For all of it, use psql or the SPARQL endpoint.",
};

interface Props {
  run: Run;
  onLocate?(message: Message): void;
  onRerun(): void;
}

export function Results({ run, onLocate, onRerun }: Props) {
  const { prefixes } = useCatalog();
  const { state, columns, rows, before } = run;
  const change = useMemo(() => (before && state === "done" ? difference(before, rows) : undefined), [before, state, rows]);
  const messages = [...(run.error ? [run.error] : []), ...(state === "cut" ? [cutOff] : []), ...run.notices];
  return (
    <>
      <div class="messages">
        {messages.map((message, i) => (
          <Alert key={i} message={message}>
            {message.position && onLocate && (
              <button type="button" class="link" onClick={() => onLocate(message)}>
                Go to the place
              </button>
            )}
          </Alert>
        ))}
        {(state === "done" || state === "cut") && readsCopy(run.query) && <Copy query={run.query} onRefreshed={onRerun} />}
        {change && (
          <p class="alert change" role="status">
            {describe(change)}
          </p>
        )}
      </div>
      {columns && rows.length > 0 && (
        <Grid
          label="Results"
          columns={columns}
          rows={rows}
          query={run.query}
          prefixes={run.query.language === "sparql" ? prefixes : undefined}
          highlighted={change?.added}
        />
      )}
      {state === "running" && rows.length === 0 && <Waiting>Waiting for the sources…</Waiting>}
      {state === "cancelled" && <Blank title="Cancelled">The statement was stopped on every source.</Blank>}
      {state === "done" && !columns && (
        <Blank title="Done">Each run has a session of its own, so settings do not outlast it.</Blank>
      )}
      {state === "done" && columns && rows.length === 0 && (
        <div class="scroll padded">
          <WhyEmpty query={run.query} />
        </div>
      )}
    </>
  );
}
