// What the browser keeps of a user's queries: a draft in each language, and those that came before.
import { useEffect, useLayoutEffect, useState } from "preact/hooks";
import type { Language, Query } from "../api";
import { useAskBeforeLeaving, useCatalog, useLatest } from "../hooks";

/** Browsers keep about five million characters for a site. */
const mostEntries = 50;
const mostCharacters = 1_000_000;

export interface Entry extends Query {
  time: number;
  /** It was put aside without having run. */
  isDraft: boolean;
}

export type Drafts = Record<Language, Query> & { current: Language };

const blank: Drafts = {
  current: "sparql",
  sparql: { language: "sparql", strategy: "", text: "" },
  sql: { language: "sql", strategy: "", text: "" },
};

function read<T>(storage: Storage, key: string): T | undefined {
  try {
    return JSON.parse(storage.getItem(key) ?? "null") ?? undefined;
  } catch {
    return undefined;
  }
}

/** Reports whether there was room. */
function write(storage: Storage, key: string, value: unknown): boolean {
  try {
    storage.setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

export const sameText = (a: Pick<Query, "language" | "text">, b: Pick<Query, "language" | "text">) =>
  a.language === b.language && a.text === b.text;

/** All tabs share one history. */
export function useHistory() {
  const key = `history ${useCatalog().user}`;
  const stored = () => read<Entry[]>(localStorage, key) ?? [];
  const [entries, setEntries] = useState(stored);
  useEffect(() => {
    const follow = () => setEntries(stored());
    addEventListener("storage", follow);
    return () => removeEventListener("storage", follow);
  }, [key]);
  const keep = (kept: Entry[]) => {
    write(localStorage, key, kept);
    setEntries(kept);
  };
  const add = (query: Query, isDraft: boolean) => {
    const before = stored();
    if (!query.text.trim() || (isDraft && before.some((entry) => sameText(entry, query)))) return;
    let size = 0;
    const fits = ({ text }: Entry, i: number) => {
      size += text.length;
      return i === 0 || (i < mostEntries && size <= mostCharacters);
    };
    keep([{ ...query, time: Date.now(), isDraft }, ...before.filter((entry) => !sameText(entry, query))].filter(fits));
  };
  return { entries, add, clear: () => keep([]) };
}

/** Each tab has drafts of its own, and a new tab starts from the last that were written. They are put aside as the page goes. */
export function useDrafts(putAside: (query: Query) => void) {
  const key = `drafts ${useCatalog().user}`;
  const [drafts, setDrafts] = useState(() => read<Drafts>(sessionStorage, key) ?? read<Drafts>(localStorage, key) ?? blank);
  const [isKept, setKept] = useState(true);
  useLayoutEffect(() => {
    write(localStorage, key, drafts);
    setKept(write(sessionStorage, key, drafts));
  }, [key, drafts]);
  useAskBeforeLeaving(!isKept);
  const leave = useLatest(() => {
    putAside(drafts.sparql);
    putAside(drafts.sql);
  });
  useEffect(() => {
    const listener = () => leave.current();
    addEventListener("pagehide", listener);
    return () => removeEventListener("pagehide", listener);
  }, [leave]);
  return {
    drafts,
    query: drafts[drafts.current],
    setLanguage: (current: Language) => setDrafts((before) => ({ ...before, current })),
    edit: (change: Partial<Query>) =>
      setDrafts((before) => {
        const current = change.language ?? before.current;
        return { ...before, current, [current]: { ...before[current], ...change } };
      }),
  };
}
