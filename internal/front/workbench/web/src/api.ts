// The server's JSON API. The types mirror those of the Go package.

export type Language = "sparql" | "sql";

export interface Query {
  language: Language;
  text: string;
  strategy: string;
}

export interface Message {
  /** Absent for an error. */
  severity?: string;
  code: string;
  text: string;
  detail?: string;
  hint?: string;
  /** Counts code points from 1. */
  position?: number;
}

export interface Column {
  name: string;
  type: string;
  comment?: string;
}

export type Row = (string | null)[];

export interface Table {
  schema: string;
  name: string;
  sql: string;
  comment?: string;
  columns: Column[];
  iri?: string;
  term?: string;
  parents?: string[];
  equivalents?: string[];
  domain?: string;
  range?: string;
  mapped?: boolean;
}

export interface Example {
  title: string;
  about: string;
  language: Language;
  text: string;
}

export interface Catalog {
  /** Changes with each reload. */
  version: string;
  user: string;
  admin: boolean;
  /** The user is shown no mapping and no plan. */
  limited: boolean;
  demo: boolean;
  examples: Example[];
  prefixes: Record<string, string>;
  sources: Record<string, string>;
  tables: Table[];
}

export interface Mapping {
  name: string;
  source: string;
  language: Language | "yaml";
  body: string;
  stated: string[];
  inferred: string[];
}

export interface Mappings {
  total: number;
  shown: Mapping[];
  facts?: boolean;
}

export interface Union {
  members: string[];
  size: number;
  /** Only some members are listed, and the size is an upper bound. */
  partial: boolean;
}

export interface Pattern {
  reformulation: Union;
  rewriting: Union;
  whyEmpty?: string;
}

export interface Steps {
  table?: string;
  sparql?: string;
  patterns: Pattern[];
  mappings: Mappings;
  files: string[];
  rules: string[];
  milliseconds: number;
}

export interface PlanNode {
  source: string;
  text: string;
  rows: number;
  milliseconds: number;
  keys?: number;
  examined?: number;
  /** The tables or collections of a fetch. */
  reads?: string;
  /** What is not pushed down, each with its reason. */
  kept?: string[];
  inputs: PlanNode[];
  inSession?: boolean;
}

export interface DemoFile {
  name: string;
  text: string;
  original: string;
}

export interface Fault {
  file: string;
  line: number;
  text: string;
  hint?: string;
  /** Someone else has changed the file. */
  conflict?: boolean;
}

export interface Status {
  version: string;
  failed: boolean;
  faults: Fault[];
  warnings: Fault[];
  warningCount: number;
}

export interface Why {
  reasons?: string[];
  verdict?: string;
}

/** A value of a result. */
export interface Cell {
  query: Query;
  columns: Column[];
  row: Row;
  column: number;
}

export interface Origin {
  subject: string;
  property: string;
  value: string;
  mapping: string;
  source: string;
  rowKey: string;
  axioms: string[];
}

export interface RunEvent {
  columns?: Column[];
  rows?: Row[];
  notice?: Message;
  error?: Message;
  done?: { command: string; milliseconds: number };
}

class Failure extends Error {
  constructor(readonly reply: Message) {
    super(reply.text);
  }
}

export function messageOf(error: unknown): Message {
  if (error instanceof Failure) return error.reply;
  return { code: "", text: "The gateway cannot be reached.", detail: error instanceof Error ? error.message : String(error) };
}

/** Unlike a relative address, this one leaves out any user name and password in the page's, which fetch refuses. */
const address = (path: string) => new URL(path, location.origin + location.pathname);

async function send(path: string, body: unknown, signal?: AbortSignal): Promise<Response> {
  const url = address(`api/${path}`);
  const post = { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(url, body === undefined ? { signal } : { ...post, signal });
  if (response.ok) return response;
  if (response.status === 401) location.reload(); // the sign-in has ended, and the server asks for another
  if (response.headers.get("Content-Type") === "application/json") throw new Failure((await response.json()).error);
  throw new Failure({ code: "", text: (await response.text()).trim() || response.statusText });
}

async function call<T>(path: string, body: unknown, signal?: AbortSignal): Promise<T> {
  return (await send(path, body, signal)).json();
}

/** Yields the lines of a result as they come. Leaving the loop, or aborting, cancels the statement. */
async function* run(query: Query, signal?: AbortSignal): AsyncGenerator<RunEvent> {
  const reader = (await send("run", query, signal)).body?.pipeThrough(new TextDecoderStream()).getReader();
  try {
    let rest = "";
    for (let chunk = await reader?.read(); chunk && !chunk.done; chunk = await reader?.read()) {
      const lines = chunk.value.split("\n");
      lines[0] = rest + lines[0];
      rest = lines.pop() ?? "";
      for (const line of lines) {
        const event: RunEvent = JSON.parse(line);
        if (event.error) throw new Failure(event.error);
        yield event;
        if (event.done) return;
      }
    }
    throw new Failure({ code: "", text: "The connection ended before the answer did." });
  } finally {
    reader?.cancel().catch(() => {});
  }
}

async function rows(text: string, signal?: AbortSignal): Promise<Row[]> {
  const all: Row[] = [];
  for await (const event of run({ language: "sql", strategy: "", text }, signal)) all.push(...(event.rows ?? []));
  return all;
}

async function canSignOut(signal: AbortSignal): Promise<boolean> {
  const response = await fetch(address("auth/session"), { signal });
  return response.ok && (await response.json()).canSignOut;
}

export const api = {
  run,
  rows,
  canSignOut,
  signOut: () => fetch(address("auth/sign-out"), { method: "POST", redirect: "manual" }),
  status: (signal: AbortSignal) => call<Status>("status", undefined, signal),
  why: (query: Query, signal: AbortSignal) => call<Why>("why", query, signal),
  lineage: (cell: Cell, signal: AbortSignal) => call<{ origins: Origin[]; note?: string }>("lineage", cell, signal),
  catalog: () => call<Catalog>("catalog", undefined),
  mappings: (params: Record<string, string>, signal: AbortSignal) =>
    call<Mappings>(`mappings?${new URLSearchParams(params)}`, undefined, signal),
  check: (query: Query, signal: AbortSignal) => call<Message[]>("check", query, signal),
  steps: (query: Query, signal: AbortSignal) => call<Steps[]>("steps", query, signal),
  plan: (query: Query, signal: AbortSignal) => call<PlanNode>("plan", query, signal),
  files: (signal: AbortSignal) => call<DemoFile[]>("files", undefined, signal),
  save: (files: { name: string; text: string; base?: string }[]) => call<Fault[]>("files", files),
};

export const tableId = (table: Table) => `${table.schema}.${table.name}`;
