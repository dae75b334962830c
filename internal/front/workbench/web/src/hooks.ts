import { createContext } from "preact";
import { useContext, useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { type Catalog, type Message, messageOf } from "./api";

export const CatalogContext = createContext<Catalog>({
  version: "",
  user: "",
  admin: false,
  limited: false,
  demo: false,
  examples: [],
  prefixes: {},
  sources: {},
  tables: [],
});

/** Returns what the gateway has loaded. It is another object after each reload. */
export const useCatalog = () => useContext(CatalogContext);

export interface Request<T> {
  data?: T;
  error?: Message;
  loading: boolean;
  cancel(): void;
  retry(): void;
}

/** Calls load whenever one of keys changes, and aborts the call before it. Data and error are those of the last call to end. */
export function useRequest<T>(load: (signal: AbortSignal) => Promise<T>, keys: unknown[]): Request<T> {
  const [state, setState] = useState<{ data?: T; error?: Message; loading: boolean }>({ loading: true });
  const [attempt, setAttempt] = useState(0);
  const controller = useRef<AbortController | undefined>(undefined);
  useLayoutEffect(() => {
    const own = new AbortController();
    controller.current = own;
    setState((before) => ({ ...before, loading: true }));
    load(own.signal).then(
      (data) => own.signal.aborted || setState({ data, loading: false }),
      (error) => own.signal.aborted || setState({ error: messageOf(error), loading: false }),
    );
    return () => own.abort();
  }, [...keys, attempt]);
  const cancel = () => {
    controller.current?.abort();
    setState({ error: { severity: "NOTICE", code: "", text: "Cancelled." }, loading: false });
  };
  return { ...state, cancel, retry: () => setAttempt(attempt + 1) };
}

/** Returns a reference to the latest value, for callbacks that outlive a render. */
export function useLatest<T>(value: T): { readonly current: T } {
  const ref = useRef(value);
  ref.current = value;
  return ref;
}

/** Has the browser ask before it leaves the page, for as long as that would lose something. */
export function useAskBeforeLeaving(wouldLose: boolean) {
  useLayoutEffect(() => {
    if (!wouldLose) return;
    const ask = (event: BeforeUnloadEvent) => event.preventDefault();
    addEventListener("beforeunload", ask);
    return () => removeEventListener("beforeunload", ask);
  }, [wouldLose]);
}

/** Hears Escape wherever the focus is, even if the editor takes it to close its completions. */
export function useEscape(onEscape: () => unknown) {
  const latest = useLatest(onEscape);
  useLayoutEffect(() => {
    const listener = (event: KeyboardEvent) => event.key === "Escape" && !event.isComposing && latest.current();
    addEventListener("keydown", listener, true);
    return () => removeEventListener("keydown", listener, true);
  }, [latest]);
}

/** Returns a reference to put on an element, and the size of that element's content. */
export function useSize<E extends HTMLElement>() {
  const ref = useRef<E>(null);
  const [size, setSize] = useState({ width: 0, height: 0 });
  useEffect(() => {
    const observer = new ResizeObserver(([entry]) => {
      if (entry?.contentRect.width) setSize({ width: entry.contentRect.width, height: entry.contentRect.height });
    });
    if (ref.current) observer.observe(ref.current);
    return () => observer.disconnect();
  }, []);
  return [ref, size] as const;
}
