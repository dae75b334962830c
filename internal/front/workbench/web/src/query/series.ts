// Reads time series from a result.
import type { Column, Row } from "../api";
import { isNumeric } from "../format";
import { secondsOf } from "./time";

export const mostSeries = 8;

export interface Series {
  /** Seconds since 1970, in order. */
  times: number[];
  /** The times have no time of day. */
  isDates: boolean;
  /** A value is undefined where the line has no row, and null where that has no number. Texts has them as the result does. */
  lines: { label: string; values: (number | null | undefined)[]; texts: (string | null | undefined)[] }[];
  /** What was left out, for people. */
  caveats: string[];
}

const isTime = (column: Column) => /^(date|timestamp|timestamptz)$/.test(column.type);

function drawn(text: string | null | undefined): number | null | undefined {
  if (text === undefined) return undefined;
  const value = Number.parseFloat(text ?? "");
  return Number.isFinite(value) ? value : null;
}

/** Returns the places of the values that no stretch of line reaches, as NULL is on either side. */
export function isolated(values: (number | null | undefined)[]): number[] {
  const rows = values.flatMap((value, i) => (value === undefined ? [] : [i]));
  const isDrawn = (n: number) => typeof values[rows[n] ?? -1] === "number";
  return rows.filter((_, n) => isDrawn(n) && !isDrawn(n - 1) && !isDrawn(n + 1));
}

/** The first time is the axis. Each number is a line, for each combination of the columns that are neither. */
export function seriesOf(columns: Column[], rows: Row[]): Series | undefined {
  const places = (wanted: (column: Column) => boolean) => columns.flatMap((column, i) => (wanted(column) ? [i] : []));
  const [[axis], numbers, groups] = [places(isTime), places(isNumeric), places((c) => !isTime(c) && !isNumeric(c))];
  if (axis === undefined || numbers.length === 0) return undefined;

  const lines = new Map<string, { label: string; points: Map<number, string | null> }>();
  const times = new Set<number>();
  const caveats = new Set<string>();
  for (const row of rows) {
    const time = secondsOf(row[axis]);
    if (Number.isNaN(time)) {
      caveats.add("Rows without a time are left out.");
      continue;
    }
    const group = groups.map((i) => row[i]);
    for (const i of numbers) {
      const key = JSON.stringify([i, group]);
      if (!lines.has(key) && lines.size < mostSeries) {
        const names = [
          ...group.map((value) => value ?? "NULL"),
          ...(numbers.length > 1 || group.length === 0 ? [columns[i]?.name] : []),
        ];
        lines.set(key, { label: names.join(" · "), points: new Map() });
      }
      const points = lines.get(key)?.points;
      if (!points) {
        caveats.add(`Only the first ${mostSeries} lines are drawn.`);
        continue;
      }
      if (points.has(time)) caveats.add("Some rows of one line share a time, and only the last is drawn. Group them to see all.");
      points.set(time, row[i] ?? null);
      times.add(time);
    }
  }
  const sorted = [...times].sort((a, b) => a - b);
  return {
    times: sorted,
    isDates: columns[axis]?.type === "date",
    lines: [...lines.values()].map(({ label, points }) => {
      const texts = sorted.map((time) => points.get(time));
      return { label, texts, values: texts.map(drawn) };
    }),
    caveats: [...caveats],
  };
}
