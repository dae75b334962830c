// Times in UTC, as seconds since 1970. Nothing here reads the browser's time zone, whose changes would shift them.

/** Returns NaN for infinity and for years that are not of four digits. A time without a zone is in UTC. */
export function secondsOf(text: string | null | undefined): number {
  const match = /^(\d{4}-\d\d-\d\d)(?: ([\d:]+)(\.\d+)?([+-]\d\d)?(:\d\d)?)?$/.exec(text ?? "");
  if (!match) return Number.NaN;
  const [, day, time = "00:00:00", fraction = "0", hours = "+00", minutes = ":00"] = match;
  return Date.parse(`${day}T${time}${hours}${minutes}`) / 1000 + Number(fraction);
}

/** Writes a time to the second, and beyond where it has more. */
export function timeText(seconds: number): string {
  const whole = Math.floor(seconds + 5e-7);
  const fraction = Math.max(seconds - whole, 0)
    .toFixed(6)
    .replace(/^0|\.?0*$/g, "");
  return new Date(whole * 1000).toISOString().replace(/T(.{8}).*/, " $1") + fraction;
}

const [minute, hour, day] = [60, 3600, 86400];
const month = 30 * day;
const times = (unit: number, factors: number[]) => factors.map((factor) => factor * unit);

/** The distances that an axis may put between its ticks. Those from a month upward follow the calendar. */
export const tickSteps = [
  ...[1e-6, 1e-5, 1e-4, 0.001, 0.01, 0.1].flatMap((unit) => times(unit, [1, 2, 5])),
  ...[1, minute].flatMap((unit) => times(unit, [1, 2, 5, 10, 15, 30])),
  ...times(hour, [1, 2, 3, 6, 12]),
  ...times(day, [1, 2, 4, 7, 14]),
  ...times(month, [1, 2, 3, 6]),
  ...times(12 * month, [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 10000]),
];

const stepFor = (least: number) => tickSteps.find((step) => step >= least) ?? least;

/** Returns round times between two others, about least apart or more. */
export function ticks(from: number, to: number, least: number): number[] {
  const step = stepFor(least);
  const months = step / month;
  const nth = (n: number) => (months < 1 ? n * step : new Date(0).setUTCFullYear(0, n * months) / 1000);
  const start = new Date(from * 1000);
  const found = [];
  let n = Math.floor(months < 1 ? from / step : (start.getUTCFullYear() * 12 + start.getUTCMonth()) / months);
  for (; nth(n) <= to && found.length < 200; n++) if (nth(n) >= from) found.push(nth(n));
  return found;
}

/** Labels ticks with no more than tells them apart. A time of day has its date beneath it, where that changes. */
export function tickLabels(found: number[], least: number): string[] {
  const step = stepFor(least);
  return found.map(timeText).map((text, i, all) => {
    const [date = "", time = ""] = text.split(" ");
    if (step >= day) return date.slice(0, step >= 12 * month ? -6 : step >= month ? -3 : undefined);
    return (step >= minute ? time.slice(0, 5) : time) + (all[i - 1]?.startsWith(date) ? "" : `\n${date}`);
  });
}
