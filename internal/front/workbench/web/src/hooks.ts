import { createContext } from "preact";
import { useContext, useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { type Catalog, type Message, messageOf } from "./api";

export const CatalogContext = createContext<Catalog>({
  user: "",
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
}

/** Calls load whenever one of keys changes, and aborts the call before it. Data and error are those of the last call to end. */
export function useRequest<T>(load: (signal: AbortSignal) => Promise<T>, keys: unknown[]): Request<T> {
  const [state, setState] = useState<{ data?: T; error?: Message; loading: boolean }>({ loading: true });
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
  }, keys);
  const cancel = () => {
    controller.current?.abort();
    setState({ error: { severity: "NOTICE", code: "", text: "Cancelled." }, loading: false });
  };
  return { ...state, cancel };
}

/** Returns a reference to the latest value, for callbacks that outlive a render. */
export function useLatest<T>(value: T): { readonly current: T } {
  const ref = useRef(value);
  ref.current = value;
  return ref;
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
