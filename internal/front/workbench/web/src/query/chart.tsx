import { useEffect, useMemo, useRef } from "preact/hooks";
import uPlot from "uplot";
import { useSize } from "../hooks";
import { Alert, Blank, Waiting } from "../ui";
import type { Run } from "./run";
import { isolated, type Series, seriesOf } from "./series";
import { tickLabels, tickSteps, ticks, timeText } from "./time";

/** Half the span, in seconds, around a single time. */
const margin = 43_200;

function axisNumber(n: number): string {
  const isExtreme = n !== 0 && (Math.abs(n) < 1e-6 || Math.abs(n) >= 1e15);
  return n.toLocaleString("en-US", { maximumSignificantDigits: 15, notation: isExtreme ? "scientific" : "standard" });
}

function lineOptions({ label, values, texts }: Series["lines"][number], colour: () => string): uPlot.Series {
  const alone = isolated(values);
  return {
    label,
    stroke: colour,
    width: 2,
    points: { fill: colour, filter: (_plot, _line, showsAll) => (showsAll || alone.length === 0 ? null : alone) },
    value: (_plot, _value, _line, at) => (at === null || texts[at] === undefined ? "" : (texts[at] ?? "NULL")),
  };
}

function options(series: Series, probe: HTMLElement, legend: HTMLElement, width: number, height: number): uPlot.Options {
  // A canvas knows neither variables nor light-dark(), so an element resolves them, anew for each drawing.
  const colour = (name: string) => () => {
    probe.style.color = `var(--${name})`;
    return getComputedStyle(probe).color;
  };
  const font = `12px ${getComputedStyle(probe).fontFamily}`;
  const axis = { stroke: colour("muted"), font, grid: { stroke: colour("line"), width: 1 }, ticks: { show: false } };
  const longest = (labels: string[] | null) => Math.max(0, ...(labels ?? []).map((label) => label?.length ?? 0));
  return {
    width,
    height,
    padding: [8, 36, null, null],
    scales: { x: { time: false, range: (_, from, to) => (from === to ? [from - margin, to + margin] : [from, to]) } },
    axes: [
      {
        ...axis,
        space: 100,
        incrs: tickSteps,
        splits: (_plot, _axis, from, to, step) => ticks(from, to, step),
        values: (_plot, found, _axis, _space, step) => tickLabels(found, step),
      },
      { ...axis, values: (_, found) => found.map(axisNumber), size: (_, labels) => 20 + 7.5 * longest(labels) },
    ],
    // By itself the cursor takes a line's nearest value, which may be of another time.
    cursor: { dataIdx: (_plot, _line, at) => at },
    legend: { markers: { width: 0, fill: (_, i) => `var(--series-${i - 1})` }, mount: (_, table) => legend.append(table) },
    series: [
      { label: "UTC", value: (_, time) => (time === null ? "" : timeText(time).slice(0, series.isDates ? 10 : undefined)) },
      ...series.lines.map((line, i) => lineOptions(line, colour(`series-${i}`))),
    ],
  };
}

/** Returns the characters that the legend needs for any line's label with any of its values, or for a time. */
function widestEntry({ lines }: Series): number {
  const widths = lines.map(
    ({ label, texts }) => label.length + texts.reduce((most, text) => Math.max(most, text?.length ?? 0), 4),
  );
  return 5 + Math.min(Math.max(26, ...widths), 80);
}

function Plot({ series }: { series: Series }) {
  const [frame, { width, height }] = useSize<HTMLDivElement>();
  const probe = useRef<HTMLSpanElement>(null);
  const entryWidth = useMemo(() => widestEntry(series), [series]);
  const legend = useRef<HTMLDivElement>(null);
  useEffect(() => {
    if (!frame.current || !probe.current || !legend.current || !width) return;
    const data: uPlot.AlignedData = [series.times, ...series.lines.map((line) => line.values)];
    const plot = new uPlot(options(series, probe.current, legend.current, width, height), data, frame.current);
    const redraw = () => plot.redraw(false, true);
    const [system, chosen] = [matchMedia("(prefers-color-scheme: dark)"), new MutationObserver(redraw)];
    system.addEventListener("change", redraw);
    chosen.observe(document.documentElement, { attributes: true });
    return () => {
      system.removeEventListener("change", redraw);
      chosen.disconnect();
      plot.destroy();
    };
  }, [series, frame, width, height]);
  return (
    <div class="chart">
      <span ref={probe} hidden />
      <div class="plot" ref={frame} role="img" aria-label={`Over time: ${series.lines.map((line) => line.label).join(", ")}`} />
      <div ref={legend} style={{ "--entry": `${entryWidth}ch` }} />
    </div>
  );
}

export function Chart({ run: { state, columns, rows } }: { run: Run }) {
  const series = useMemo(() => (columns && state !== "running" ? seriesOf(columns, rows) : undefined), [state, columns, rows]);
  if (state === "running") return <Waiting>Waiting for the last row…</Waiting>;
  if (!series) {
    return (
      <Blank title="Not a time series">
        A chart needs a column of dates or timestamps, and one of numbers. Text columns split the rows into lines.
      </Blank>
    );
  }
  if (series.times.length === 0) return <Blank title="Nothing to draw">No row has a time between the years 1 and 9999.</Blank>;
  const caveats = state === "cut" ? ["Only the start of the answer is drawn.", ...series.caveats] : series.caveats;
  return (
    <>
      <div class="messages">
        {caveats.map((text) => (
          <Alert key={text} message={{ severity: "NOTICE", code: "", text }} />
        ))}
      </div>
      <Plot series={series} />
    </>
  );
}
