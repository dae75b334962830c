import { useEffect, useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import type { Language, Message, Query, Row } from "../api";
import { Editor } from "../editor/editor";
import { asSQL } from "../format";
import { useCatalog, useEscape, useLatest } from "../hooks";
import { tableLink } from "../mappings";
import type { Route } from "../route";
import { CopyButton, Icon, Tabs } from "../ui";
import { queryLink, queryOf, useCheck } from "./draft";
import { FilesPanel } from "./files";
import { sameText, useDrafts, useHistory } from "./history";
import { Output, outputTabs, runKeys, type Tab } from "./output";
import { Summary } from "./results";
import { useRun } from "./run";
import { Sidebar } from "./sidebar";
import { strategies } from "./strategies";

const languageTabs = [
  ["sparql", "SPARQL"],
  ["sql", "SQL"],
] as const;

const hints = { sparql: "SELECT * { ?subject ?predicate ?object } LIMIT 10", sql: "SELECT * FROM ris.tables" };

/** As the style sheet has it. Here a panel covers the query. */
const isNarrow = () => matchMedia("(width < 900px)").matches;

const wasReloaded = () =>
  (performance.getEntriesByType("navigation")[0] as PerformanceNavigationTiming | undefined)?.type === "reload";

function RunButton({ isRunning, onRun, onCancel }: { isRunning: boolean; onRun(): void; onCancel(): void }) {
  // The second click of a double click would find the other button.
  const onClick = (event: MouseEvent) => event.detail <= 1 && (isRunning ? onCancel() : onRun());
  return (
    <button type="button" class={isRunning ? "danger run" : "primary run"} onClick={onClick}>
      <Icon name={isRunning ? "stop" : "run"} />
      {isRunning ? "Cancel" : "Run"}
      <kbd>{isRunning ? "Esc" : runKeys}</kbd>
    </button>
  );
}

function StrategyMenu({ value, onChange }: { value: string; onChange(strategy: string): void }) {
  return (
    <select aria-label="Strategy" title="Strategy" value={value} onChange={(event) => onChange(event.currentTarget.value)}>
      {strategies.map(({ name }, i) => (
        <option key={name} value={i === 0 ? "" : name}>
          {name.toUpperCase()}
        </option>
      ))}
    </select>
  );
}

/** The query in the editor, with its run and its tab. Links fill it, and the page's address follows it. */
function useWork(route: Route) {
  const { demo, examples, tables, limited } = useCatalog();
  const isOwn = (query: Query) =>
    !query.strategy &&
    (examples.some((example) => sameText(example, query)) || tables.some((table) => tableLink(table) === queryLink(query)));
  const past = useHistory();
  const putAside = (query: Query) => isOwn(query) || past.add(query, true);
  const { drafts, query, setLanguage, edit } = useDrafts(putAside);
  const { run, start, cancel } = useRun();
  const tabs = outputTabs.filter(([id]) => !limited || id === "results" || id === "chart");
  const [tab, setTab] = useState<Tab>("results");
  const isShown = route.view === "query";
  const open = (next: Query) => {
    if (!sameText(drafts[next.language], next)) putAside(drafts[next.language]);
    edit(next);
  };

  // A link that comes from elsewhere only fills the editor. The page's own, to examples and tables, also run.
  const isFirst = useRef(true);
  useLayoutEffect(() => {
    if (!isShown) return;
    const isStart = isFirst.current;
    isFirst.current = false;
    setTab((before) => tabs.find(([id]) => id === route.params.get("tab"))?.[0] ?? before);
    // The address lags behind typing, so on a reload the draft is the newer.
    const isLinked = route.params.has("text") && !(isStart && wasReloaded() && query.text);
    if (!isLinked && !isStart) return;
    const welcome = demo && !drafts.sparql.text && !drafts.sql.text ? examples[0] : undefined;
    const next = isLinked
      ? queryOf(route.params)
      : welcome
        ? { language: welcome.language, text: welcome.text, strategy: "" }
        : query;
    open(next);
    if (isOwn(next) && (isLinked || demo)) start(next);
  }, [route]);

  const address = queryLink(query, tab === "results" ? "" : tab);
  useEffect(() => {
    if (!isShown) return;
    const { hash } = location; // if it changes meanwhile, a link has been followed
    const timer = setTimeout(() => location.hash === hash && history.replaceState(null, "", address), 300);
    return () => clearTimeout(timer);
  }, [address, route]);

  const runNow = (before?: Row[]) => {
    if (!query.text.trim()) return;
    if (!isOwn(query)) past.add(query, false);
    start(query, before);
  };
  return { query, setLanguage, edit, open, past, run, runNow, start, cancel, tabs, tab, setTab, address };
}

export function QueryView({ route, onEdited }: { route: Route; onEdited(): Promise<void> }) {
  const { demo, examples } = useCatalog();
  const { query, setLanguage, edit, open, past, run, runNow, start, cancel, tabs, tab, setTab, address } = useWork(route);
  const [files, setFiles] = useState<"unopened" | "open" | "closed">("unopened");
  const [browsing, setBrowsing] = useState(false);
  const [target, setTarget] = useState<Message>();
  const checked = useCheck(query);
  const isShown = route.view === "query";
  const ran = run && sameText(run.query, query) ? run : undefined;
  const marks = useMemo(() => (ran?.error?.position ? [ran.error] : (checked ?? [])), [ran?.error, checked]);

  useEscape(() => isShown && cancel());
  const keys = useLatest((event: KeyboardEvent) => {
    if (!isShown || event.defaultPrevented || event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    runNow();
  });
  useEffect(() => {
    const listener = (event: KeyboardEvent) => keys.current(event);
    addEventListener("keydown", listener);
    return () => removeEventListener("keydown", listener);
  }, [keys]);

  const [applied, setApplied] = useState(0);
  useLayoutEffect(() => {
    if (applied > 0) runNow(ran?.state === "done" ? ran.rows : undefined);
  }, [applied]);
  const onApplied = async () => {
    if (isNarrow()) setFiles("closed");
    await onEdited();
    setApplied((n) => n + 1);
  };
  const about = examples.find((example) => sameText(example, query))?.about;
  const problem = marks[0];

  return (
    <div class={`view query-view ${files === "open" ? "editing" : browsing ? "browsing" : ""}`} hidden={!isShown}>
      <section class="work" aria-label="Query">
        <div class="toolbar">
          <button
            type="button"
            class="quiet browse"
            aria-label="Queries and tables"
            aria-expanded={browsing}
            onClick={() => setBrowsing(!browsing)}
          >
            <Icon name={browsing ? "close" : "list"} />
          </button>
          <Tabs<Language>
            label="Language"
            class="segments"
            tabs={languageTabs}
            selected={query.language}
            onSelect={setLanguage}
          />
          <RunButton isRunning={run?.state === "running"} onRun={() => runNow()} onCancel={cancel} />
          {query.language === "sparql" && <StrategyMenu value={query.strategy} onChange={(strategy) => edit({ strategy })} />}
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
          onChange={(text) => edit({ text })}
        />
        <p class={`footnote ${!problem ? "" : problem.severity ? "notice" : "error"}`} role="status">
          {problem ? [problem.text, problem.hint].filter(Boolean).join(". ") : about}
        </p>
        <div class="tabbar">
          <Tabs label="Output" class="tabs" tabs={tabs} selected={tab} onSelect={setTab} />
          <span class="spacer" />
          {run && <Summary run={run} />}
        </div>
        <div class="output" role="tabpanel" aria-label={tab}>
          <Output
            tab={tab}
            run={run}
            query={query}
            onRun={() => runNow()}
            onRerun={start}
            onOpen={open}
            onLocate={ran && ((message) => setTarget({ ...message }))}
          />
        </div>
      </section>
      <Sidebar query={query} history={past.entries} onClearHistory={past.clear} onFollow={() => setBrowsing(false)} />
      {files !== "unopened" && <FilesPanel hidden={files !== "open"} onApplied={onApplied} onClose={() => setFiles("closed")} />}
    </div>
  );
}
