// Reads time series from a result.
import type { Column, Row } from "../api";
import { isNumeric } from "../format";

export const mostSeries = 8;

export interface Series {
  /** Seconds since 1970, in order. */
  times: number[];
  lines: { label: string; values: (number | null | undefined)[] }[];
  /** What was left out, for people. */
  caveats: string[];
}

const isTime = (column: Column) => /^(date|timestamp|timestamptz)$/.test(column.type);

/** Returns NaN for infinity and for years that are not of four digits. A time without a zone is in UTC. */
function seconds(text: string | null | undefined): number {
  const match = /^(\d{4}-\d\d-\d\d)(?: ([\d:.]+)([+-]\d\d)?(:\d\d)?)?$/.exec(text ?? "");
  if (!match) return Number.NaN;
  const [, day, time = "00:00:00", hours = "+00", minutes = ":00"] = match;
  return Date.parse(`${day}T${time}${hours}${minutes}`) / 1000;
}

/** The first time is the axis. Each number is a line, for each combination of the columns that are neither. */
export function seriesOf(columns: Column[], rows: Row[]): Series | undefined {
  const places = (wanted: (column: Column) => boolean) => columns.flatMap((column, i) => (wanted(column) ? [i] : []));
  const [[axis], numbers, groups] = [places(isTime), places(isNumeric), places((c) => !isTime(c) && !isNumeric(c))];
  if (axis === undefined || numbers.length === 0) return undefined;

  const lines = new Map<string, { label: string; points: Map<number, number | null> }>();
  const times = new Set<number>();
  const caveats = new Set<string>();
  for (const row of rows) {
    const time = seconds(row[axis]);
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
      const value = Number.parseFloat(row[i] ?? "");
      points.set(time, Number.isFinite(value) ? value : null);
      times.add(time);
    }
  }
  if (times.size === 0) return undefined;
  const sorted = [...times].sort((a, b) => a - b);
  return {
    times: sorted,
    lines: [...lines.values()].map(({ label, points }) => ({ label, values: sorted.map((time) => points.get(time)) })),
    caveats: [...caveats],
  };
}
