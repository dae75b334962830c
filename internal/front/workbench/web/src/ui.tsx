// The small parts that the views share.
import type { ComponentChildren } from "preact";
import { useEffect, useState } from "preact/hooks";
import type { Message } from "./api";
import { type Request, useCatalog, useEscape } from "./hooks";

const icons = {
  run: "M5 3.2v9.6L12.5 8z",
  stop: "M4.5 4.5h7v7h-7z",
  link: "M6.5 9.5l3-3M7 4.5l1-1a3.18 3.18 0 0 1 4.5 4.5l-1 1M9 11.5l-1 1A3.18 3.18 0 0 1 3.5 8l1-1",
  copy: "M6 6h7v7H6zM10 6V3H3v7h3",
  check: "M3.5 8.5l3 3 6-7",
  download: "M8 2.5v8M5 7.5l3 3 3-3M3 13h10",
  edit: "M3 13l.700-3L11 2.7 13.3 5 6 12.3zM9.5 4.2l2.3 2.3",
  list: "M3 4.5h10M3 8h10M3 11.5h10",
  trace: "M8 13.5v-5M8 8.5L4 5V2.5M8 8.5L12 5V2.5",
  fold: "M5 6.5l3 3 3-3",
  close: "M4 4l8 8M12 4l-8 8",
  theme: "M8 2.5a5.5 5.5 0 1 0 0 11 5.5 5.5 0 0 0 0-11zM8 2.5v11M8 5.5h4.8M8 8h5.5M8 10.5h4.8",
};

export function Icon({ name }: { name: keyof typeof icons }) {
  return (
    <svg class={`icon icon-${name}`} viewBox="0 0 16 16" aria-hidden="true">
      <path d={icons[name]} />
    </svg>
  );
}

interface TabsProps<T> {
  label: string;
  class: string;
  tabs: readonly (readonly [T, string])[];
  selected: T;
  onSelect(tab: NoInfer<T>): void;
}

/** One stop for the Tab key, within which the arrows move. */
export function Tabs<T extends string>({ label, class: kind, tabs, selected, onSelect }: TabsProps<T>) {
  const move = (event: KeyboardEvent, from: number) => {
    const to = { ArrowLeft: from + tabs.length - 1, ArrowRight: from + 1, Home: 0, End: tabs.length - 1 }[event.key];
    const tab = to === undefined ? undefined : tabs[to % tabs.length];
    if (!tab) return;
    event.preventDefault();
    onSelect(tab[0]);
    (event.target as HTMLElement).parentElement?.querySelectorAll("button")[tabs.indexOf(tab)]?.focus();
  };
  return (
    <div role="tablist" aria-label={label} class={kind}>
      {tabs.map(([id, title], i) => (
        <button
          key={id}
          type="button"
          role="tab"
          aria-selected={id === selected}
          tabIndex={id === selected ? 0 : -1}
          onClick={() => onSelect(id)}
          onKeyDown={(event) => move(event, i)}
        >
          {title}
        </button>
      ))}
    </div>
  );
}

/** Links as one stop for the Tab key, between which the arrows move. */
export function LinkList({ label, children }: { label: string; children: ComponentChildren }) {
  const move = (event: KeyboardEvent) => {
    const links = [...(event.currentTarget as HTMLElement).querySelectorAll("a")];
    const from = links.indexOf(event.target as HTMLAnchorElement);
    const to = { ArrowUp: from - 1, ArrowDown: from + 1, Home: 0, End: links.length - 1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    links[to]?.focus();
  };
  const settle = (list: HTMLElement | null) => {
    const links = [...(list?.querySelectorAll("a") ?? [])];
    const stop = links.find((a) => a === document.activeElement) ?? links.find((a) => a.ariaCurrent === "true") ?? links[0];
    for (const a of links) a.tabIndex = a === stop ? 0 : -1;
  };
  return (
    <nav class="links" aria-label={label} ref={settle} onKeyDown={move} onFocusIn={(event) => settle(event.currentTarget)}>
      {children}
    </nav>
  );
}

export function Search({ label, value, onInput }: { label: string; value: string; onInput(value: string): void }) {
  return (
    <input
      type="search"
      aria-label={label}
      placeholder={label}
      spellcheck={false}
      value={value}
      onInput={(event) => onInput(event.currentTarget.value)}
    />
  );
}

async function copy(text: string) {
  if (navigator.clipboard) return navigator.clipboard.writeText(text);
  // A page that comes over plain HTTP from another machine has only the old way.
  const fill = (event: ClipboardEvent) => {
    event.preventDefault();
    event.clipboardData?.setData("text/plain", text);
  };
  document.addEventListener("copy", fill);
  const done = document.execCommand("copy");
  document.removeEventListener("copy", fill);
  if (!done) throw new Error("the browser refused to copy");
}

export function CopyButton({ label, icon = "copy", text }: { label: string; icon?: "copy" | "link"; text(): string }) {
  const [outcome, setOutcome] = useState("");
  useEffect(() => {
    const timer = setTimeout(() => setOutcome(""), 1500);
    return () => outcome && clearTimeout(timer);
  }, [outcome]);
  const onClick = () =>
    copy(text()).then(
      () => setOutcome("Copied"),
      () => setOutcome("Not copied"),
    );
  return (
    <button type="button" class="quiet" onClick={onClick}>
      <Icon name={outcome === "Copied" ? "check" : outcome ? "close" : icon} />
      {label}
      <span class="unseen" role="status">
        {outcome}
      </span>
    </button>
  );
}

export function Alert({ message, children }: { message: Message; children?: ComponentChildren }) {
  return (
    <div class={`alert ${message.severity ? "notice" : "error"}`} role={message.severity ? "status" : "alert"}>
      <p>
        <strong>{message.text}</strong>
        {!message.severity && message.code && <small>SQLSTATE {message.code}</small>}
        {children}
      </p>
      {message.detail && <p>{message.detail}</p>}
      {message.hint && <p>{message.hint}</p>}
    </div>
  );
}

export function Waiting({ children }: { children: ComponentChildren }) {
  return (
    <p class="waiting" role="status">
      <span class="spinner" />
      {children}
    </p>
  );
}

/** Shows a request's data once it is there, and until then that it is awaited or has failed. */
export function Loaded<T>({ request, children }: { request: Request<T>; children(data: T): ComponentChildren }) {
  useEscape(() => request.loading && request.cancel());
  if (request.loading) {
    return (
      <Waiting>
        Working…
        <button type="button" class="link" onClick={request.cancel}>
          Stop
        </button>
      </Waiting>
    );
  }
  if (!request.error) return request.data !== undefined && children(request.data);
  return (
    <Alert message={request.error}>
      <button type="button" class="link" onClick={request.retry}>
        Try again
      </button>
    </Alert>
  );
}

export function Blank({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <div class="blank">
      <h3>{title}</h3>
      <p>{children}</p>
    </div>
  );
}

const kindNames: Record<string, string> = {
  postgresql: "PostgreSQL",
  mongodb: "MongoDB",
  mysql: "MySQL",
  redis: "Redis",
  sparql: "SPARQL",
};

/** A source's name, in the colour that it has everywhere. Without a name it shows the fallback. */
export function Source({ name, fallback = "the engine" }: { name: string; fallback?: string }) {
  const { sources } = useCatalog();
  const index = Object.keys(sources).indexOf(name);
  const kind = sources[name] ?? "";
  return (
    <span class="source" style={{ "--colour": index < 0 ? "var(--muted)" : `var(--series-${index % 8})` }}>
      {name || fallback}
      {index >= 0 && <small>{kindNames[kind] ?? kind}</small>}
    </span>
  );
}
