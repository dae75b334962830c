import type { Column, Query } from "./api";

export const number = (n: number) => n.toLocaleString("en-US", n < 1e12 ? {} : { notation: "scientific" });

export const count = (n: number, one: string, many = `${one}s`) => `${number(n)} ${n === 1 ? one : many}`;

export function duration(milliseconds: number): string {
  if (milliseconds >= 1000) return `${(milliseconds / 1000).toFixed(2)} s`;
  return `${milliseconds.toFixed(milliseconds < 1 ? 2 : milliseconds < 100 ? 1 : 0)} ms`;
}

/** Writes a long time roughly, and never as more than it is. */
export function age(milliseconds: number): string {
  const seconds = Math.max(milliseconds / 1000, 0);
  const units = { day: 86400, hour: 3600, minute: 60 };
  const [unit, length] = Object.entries(units).find(([, length]) => seconds >= 2 * length) ?? ["second", 1];
  return count(Math.floor(seconds / length), unit);
}

export const isNumeric = (column: Column) => /^(smallint|integer|bigint|numeric|real|double precision)$/.test(column.type);

/** Removes the blank lines around a text, and the margin that its lines share. */
export function dedent(text: string): string {
  const lines = text
    .replace(/^\s*\n/, "")
    .trimEnd()
    .split("\n");
  const margin = lines.reduce((least, line) => (line.trim() ? Math.min(least, line.search(/\S/)) : least), text.length);
  return lines.map((line) => line.slice(margin)).join("\n");
}

/** Returns a statement that any PostgreSQL client can send. SPARQL goes in unchanged, as indenting could alter a string. */
export function asSQL({ language, text, strategy }: Query): string {
  if (language === "sql") return text;
  let tag = "$$";
  for (let n = 1; text.includes(tag); n++) tag = `$q${n}$`;
  return `SELECT * FROM ris_query(${tag}\n${text.trim()}\n${tag}${strategy ? `, strategy => '${strategy}'` : ""})`;
}

/** What SPARQL reads as one local name. Before "a", a slash would start the next step of a path. */
const localName = /^(?!.*\/a\.*(\/|$))(?![-./])(?:[\p{L}\d_.-]|%[\da-fA-F]{2}|\/(?![./]))*(?<![./])$/u;

/** Returns an IRI as a prefixed name that can be typed into a query, or the text as it is if there is none. */
export function abbreviate(text: string, prefixes: Record<string, string>): string {
  let best = text;
  for (const [prefix, namespace] of Object.entries(prefixes)) {
    if (!text.startsWith(namespace)) continue;
    const local = text.slice(namespace.length);
    if (prefix.length + 1 + local.length < best.length && localName.test(local)) best = `${prefix}:${local}`;
  }
  return best;
}
