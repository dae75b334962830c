import { useEffect, useRef, useState } from "preact/hooks";
import { api, type Column, type Message, messageOf, type Query, type Row } from "../api";
import { useCatalog } from "../hooks";

/** A result is cut off at either bound. Browsers cannot scroll an element much taller than these rows make it. */
const mostRows = 500_000;
const mostCharacters = 200_000_000;
const mostNotices = 20;

/** How often, in milliseconds, a result that is still coming is drawn. */
const drawInterval = 150;

export interface Run {
  /** The same object for as long as one run lasts. */
  query: Query;
  /** Of the catalog that the page had when it began. */
  version: string;
  state: "running" | "done" | "cut" | "cancelled" | "failed";
  columns?: Column[];
  /** Grows in place while the statement runs. */
  rows: Row[];
  notices: Message[];
  error?: Message;
  command?: string;
  milliseconds?: number;
  /** The rows that the query had before the demo's files were edited. */
  before?: Row[];
}

async function perform(run: Run, signal: AbortSignal, draw: () => void): Promise<void> {
  let characters = 0;
  let drawn = performance.now();
  for await (const { columns, rows, notice, done } of api.run(run.query, signal)) {
    if (columns) [run.columns, run.rows, characters] = [columns, [], 0];
    if (notice && run.notices.length < mostNotices) run.notices.push(notice);
    if (done) Object.assign(run, done);
    for (const row of rows ?? []) {
      if (run.rows.length === mostRows || characters > mostCharacters) {
        run.state = "cut";
        return;
      }
      run.rows.push(row);
      for (const value of row) characters += 8 + (value?.length ?? 0);
    }
    if (performance.now() - drawn > drawInterval) {
      drawn = performance.now();
      draw();
    }
  }
  run.state = "done";
}

/** Runs one query at a time. A run that fails or is cancelled keeps no rows, so a part never passes for the whole. */
export function useRun() {
  const { version } = useCatalog();
  const [run, setRun] = useState<Run>();
  const controller = useRef<AbortController | undefined>(undefined);
  const cancel = () => controller.current?.abort();
  useEffect(() => () => controller.current?.abort(), []);

  const start = async (query: Query, before?: Row[]) => {
    cancel();
    const own = new AbortController();
    controller.current = own;
    const live: Run = { query: { ...query }, version, state: "running", rows: [], notices: [], before };
    const draw = () => controller.current === own && setRun({ ...live });
    draw();
    try {
      await perform(live, own.signal, draw);
    } catch (error) {
      const outcome = own.signal.aborted ? { state: "cancelled" } : { state: "failed", error: messageOf(error) };
      Object.assign(live, { columns: undefined, rows: [] }, outcome);
    }
    draw();
  };
  return { run, start, cancel };
}

/** Compares two results as multisets. It returns the places of the new rows, and how many are gone. */
export function difference(before: Row[], after: Row[]): { added: Set<number>; removed: number } {
  const left = new Map<string, number>();
  for (const row of before) left.set(JSON.stringify(row), (left.get(JSON.stringify(row)) ?? 0) + 1);
  const added = new Set<number>();
  after.forEach((row, i) => {
    const key = JSON.stringify(row);
    const n = left.get(key);
    if (n) left.set(key, n - 1);
    else added.add(i);
  });
  return { added, removed: before.length - (after.length - added.size) };
}
