import { useEffect, useMemo, useRef } from "preact/hooks";
import uPlot from "uplot";
import { useSize } from "../hooks";
import { Alert, Blank, Waiting } from "../ui";
import type { Run } from "./run";
import { type Series, seriesOf } from "./series";

/** Room, in pixels, for the legend under the plot. */
const legendHeight = 56;

function options(series: Series, probe: HTMLElement, width: number, height: number): uPlot.Options {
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
    height: Math.max(height - legendHeight, 160),
    tzDate: (time) => uPlot.tzDate(new Date(time * 1000), "Etc/UTC"),
    axes: [
      { ...axis, space: 90 },
      { ...axis, size: (_, labels) => 20 + 7.5 * longest(labels) },
    ],
    legend: { markers: { width: 0, fill: (_, i) => `var(--series-${i - 1})` } },
    series: [
      { label: "UTC", value: "{YYYY}-{MM}-{DD} {HH}:{mm}" },
      ...series.lines.map(({ label }, i) => ({
        label,
        stroke: colour(`series-${i}`),
        width: 2,
        points: { fill: colour(`series-${i}`) },
      })),
    ],
  };
}

function Plot({ series }: { series: Series }) {
  const [frame, { width, height }] = useSize<HTMLDivElement>();
  const probe = useRef<HTMLSpanElement>(null);
  useEffect(() => {
    if (!frame.current || !probe.current || !width) return;
    const data: uPlot.AlignedData = [series.times, ...series.lines.map((line) => line.values)];
    const plot = new uPlot(options(series, probe.current, width, height), data, frame.current);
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
    <>
      <span ref={probe} hidden />
      <div class="chart" ref={frame} role="img" aria-label={`Over time: ${series.lines.map((line) => line.label).join(", ")}`} />
    </>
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
