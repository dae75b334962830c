import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Language, Message, Query, Table } from "../api";
import { Editor } from "../editor/editor";
import { asSQL } from "../format";
import { useCatalog, useLatest } from "../hooks";
import { tableLink } from "../mappings";
import type { Route } from "../route";
import { Blank, CopyButton, Icon, Tabs } from "../ui";
import { Chart } from "./chart";
import { queryLink, queryOf, useCheck } from "./draft";
import { FilesPanel } from "./files";
import { Results, Summary } from "./results";
import { type Run, useRun } from "./run";
import { Sidebar } from "./sidebar";
import { StepsPanel } from "./steps";
import { Strategies, strategies } from "./strategies";

const languageTabs = [
  ["sparql", "SPARQL"],
  ["sql", "SQL"],
] as const;

const outputTabs = [
  ["results", "Results"],
  ["chart", "Chart"],
  ["steps", "Steps"],
  ["strategies", "Strategies"],
] as const;

type Tab = (typeof outputTabs)[number][0];

const hints = { sparql: "SELECT * { ?subject ?predicate ?object } LIMIT 10", sql: "SELECT * FROM ris.tables" };
const runKeys = /Mac|iPad|iPhone/.test(navigator.userAgent) ? "⌘ Enter" : "Ctrl Enter";

function Output({ tab, run, onLocate }: { tab: Tab; run?: Run; onLocate?(message: Message): void }) {
  if (!run) {
    return (
      <Blank title="Nothing has run yet">
        <kbd>{runKeys}</kbd> runs the query, and <kbd>Ctrl Space</kbd> completes classes, properties and tables.
      </Blank>
    );
  }
  if (tab === "results" || (run.error && (tab === "chart" || run.error.position)))
    return <Results run={run} onLocate={onLocate} />;
  if (tab === "chart") return <Chart run={run} />;
  // These run the statement too, and are measured when they have the sources to themselves.
  if (run.state === "running" || run.state === "cancelled") return <Results run={{ ...run, rows: [] }} />;
  return tab === "steps" ? <StepsPanel query={run.query} /> : <Strategies query={run.query} />;
}

export function QueryView({ route, onEdited }: { route: Route; onEdited(): void }) {
  const { demo, examples, tables } = useCatalog();
  const [query, setQuery] = useState<Query>({ language: "sparql", strategy: "", text: "" });
  const [tab, setTab] = useState<Tab>("results");
  const [files, setFiles] = useState<"unopened" | "open" | "closed">("unopened");
  const [target, setTarget] = useState<Message>();
  const drafts = useRef({ sparql: "", sql: "" });
  drafts.current[query.language] = query.text;
  const { run, start, cancel } = useRun();
  const checked = useCheck(query);
  const isShown = route.view === "query";
  const ran = run?.query.text === query.text && run.query.language === query.language ? run : undefined;
  const marks = useMemo(() => (ran?.error?.position ? [ran.error] : (checked ?? [])), [ran?.error, checked]);
  const runNow = () => query.text.trim() && start(query);

  // A link that comes from elsewhere only fills the editor. The page's own, to examples and tables, also run.
  useLayoutEffect(() => {
    const first = examples[0];
    if (!isShown || (!route.params.has("text") && (!first || run || query.text))) return;
    const linked =
      route.params.has("text") || !first ? queryOf(route.params) : { ...query, language: first.language, text: first.text };
    const isOwn = (table: Table) => tableLink(table) === queryLink(linked);
    setQuery(linked);
    setTab((before) => outputTabs.find(([id]) => id === route.params.get("tab"))?.[0] ?? before);
    if (!linked.strategy && (examples.some(({ text }) => text === linked.text) || tables.some(isOwn))) start(linked);
  }, [route]);

  const address = queryLink(query, tab === "results" ? "" : tab);
  useEffect(() => {
    if (!isShown) return;
    const { hash } = location; // if it changes meanwhile, a link has been followed
    const timer = setTimeout(() => location.hash === hash && history.replaceState(null, "", address), 300);
    return () => clearTimeout(timer);
  }, [address, route]);

  const keys = useLatest((event: KeyboardEvent) => {
    if (!isShown || event.defaultPrevented) return;
    if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) {
      event.preventDefault();
      runNow();
    } else if (event.key === "Escape") {
      cancel();
    }
  });
  useEffect(() => {
    const listener = (event: KeyboardEvent) => keys.current(event);
    addEventListener("keydown", listener);
    return () => removeEventListener("keydown", listener);
  }, [keys]);

  const onLanguage = (language: Language) => setQuery({ language, strategy: "", text: drafts.current[language] });
  const applied = useLatest(() => {
    onEdited();
    if (query.text.trim()) start(query, ran?.state === "done" ? ran.rows : undefined);
  });
  const about = examples.find((example) => example.text === query.text)?.about;
  const isRunning = run?.state === "running";
  const problem = marks[0];

  return (
    <div class={files === "open" ? "view query-view editing" : "view query-view"} hidden={!isShown}>
      <section class="work" aria-label="Query">
        <div class="toolbar">
          <Tabs label="Language" class="segments" tabs={languageTabs} selected={query.language} onSelect={onLanguage} />
          <button type="button" class={isRunning ? "danger run" : "primary run"} onClick={isRunning ? cancel : runNow}>
            <Icon name={isRunning ? "stop" : "run"} />
            {isRunning ? "Cancel" : "Run"}
            <kbd>{isRunning ? "Esc" : runKeys}</kbd>
          </button>
          {query.language === "sparql" && (
            <select
              aria-label="Strategy"
              title="Strategy"
              value={query.strategy}
              onChange={(event) => setQuery({ ...query, strategy: event.currentTarget.value })}
            >
              {strategies.map(({ name }, i) => (
                <option key={name} value={i === 0 ? "" : name}>
                  {name.toUpperCase()}
                </option>
              ))}
            </select>
          )}
          <span class="spacer" />
          <CopyButton label="Copy as SQL" text={() => asSQL(query)} />
          <CopyButton label="Copy link" icon="link" text={() => location.origin + location.pathname + address} />
          {demo && files !== "open" && (
            <button type="button" class="quiet" onClick={() => setFiles("open")}>
              <Icon name="edit" />
              Edit mappings
            </button>
          )}
        </div>
        <Editor
          label={query.language === "sql" ? "SQL statement" : "SPARQL query"}
          syntax={query.language}
          text={query.text}
          hint={hints[query.language]}
          marks={marks}
          target={target}
          onChange={(text) => setQuery((before) => ({ ...before, text }))}
        />
        <p class={`footnote ${!problem ? "" : problem.severity ? "notice" : "error"}`} role="status">
          {problem ? [problem.text, problem.hint].filter(Boolean).join(". ") : about}
        </p>
        <div class="tabbar">
          <Tabs label="Output" class="tabs" tabs={outputTabs} selected={tab} onSelect={setTab} />
          <span class="spacer" />
          {run && <Summary run={run} />}
        </div>
        <div class="output" role="tabpanel" aria-label={tab}>
          <Output tab={tab} run={run} onLocate={ran && ((message) => setTarget({ ...message }))} />
        </div>
      </section>
      <Sidebar query={query} />
      {files !== "unopened" && (
        <FilesPanel hidden={files !== "open"} onApplied={() => applied.current()} onClose={() => setFiles("closed")} />
      )}
    </div>
  );
}
