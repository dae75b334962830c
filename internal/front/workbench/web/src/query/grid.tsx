// A table of which only the rows in sight exist.
import { useId, useMemo, useState } from "preact/hooks";
import type { Cell, Column, Query, Row } from "../api";
import { abbreviate, isNumeric, number } from "../format";
import { useSize } from "../hooks";
import { CopyButton, Icon } from "../ui";
import { Lineage } from "./lineage";

/** In pixels, as the style sheet has them. */
const rowHeight = 30;
const cellPadding = 26;

const rowsOutOfSight = 8;
/** Widths, in characters, are taken from this many rows at each end. */
const sampledRows = 200;
const widest = 60;

interface Props {
  label: string;
  columns: Column[];
  rows: Row[];
  /** That gave the rows. */
  query: Query;
  /** Text that starts with one of these namespaces is shown with its prefix. */
  prefixes?: Record<string, string>;
  highlighted?: Set<number>;
}

function shown(value: string | null, prefixes?: Record<string, string>): string {
  if (value === null) return "NULL";
  const start = value.slice(0, 500);
  return (prefixes ? abbreviate(start, prefixes) : start).replace(/\r?\n/g, " ↵ ");
}

function widthsOf(columns: Column[], rows: Row[], prefixes?: Record<string, string>): number[] {
  const sample = [...rows.slice(0, sampledRows), ...rows.slice(-sampledRows)];
  return columns.map(({ name, type }, i) =>
    Math.min(widest, Math.max(name.length + type.length + 1, ...sample.map((row) => shown(row[i] ?? null, prefixes).length))),
  );
}

function Selected({ cell }: { cell: Cell }) {
  const [traced, setTraced] = useState(false);
  const value = cell.row[cell.column] ?? null;
  return (
    <>
      <section class="cell" aria-label="The selected value">
        <small>{cell.columns[cell.column]?.name}</small>
        <pre class={value === null ? "null" : undefined}>{value ?? "NULL"}</pre>
        {value !== null && (
          <button type="button" class="quiet" aria-expanded={traced} onClick={() => setTraced(!traced)}>
            <Icon name="trace" />
            Lineage
          </button>
        )}
        <CopyButton label="Copy" text={() => value ?? ""} />
      </section>
      {traced && <Lineage cell={cell} />}
    </>
  );
}

export function Grid({ label, columns, rows, query, prefixes, highlighted }: Props) {
  const id = useId();
  const [viewport, { height }] = useSize<HTMLDivElement>();
  const [top, setTop] = useState(0);
  const [active, setActive] = useState<[row: number, column: number]>();
  const total = rows.length;
  const widths = useMemo(() => widthsOf(columns, rows.slice(0, total), prefixes), [columns, rows, total, prefixes]);
  const template = [number(total).length, ...widths]
    .map((width) => `minmax(calc(${width}ch + ${cellPadding}px), ${width === widest ? "1fr" : "0px"})`)
    .join(" ");
  const first = Math.max(0, Math.floor(top / rowHeight) - rowsOutOfSight);
  const inSight = Math.ceil(height / rowHeight);

  const move = (event: KeyboardEvent) => {
    const [row, column] = active ?? [-1, 0];
    const far = event.ctrlKey || event.metaKey;
    const moves: Record<string, [number, number]> = {
      ArrowUp: [row - 1, column],
      ArrowDown: [row + 1, column],
      ArrowLeft: [row, column - 1],
      ArrowRight: [row, column + 1],
      PageUp: [row - inSight + 2, column],
      PageDown: [row + inSight - 2, column],
      Home: [far ? 0 : row, 0],
      End: [far ? total : row, columns.length],
    };
    const [to, element] = [moves[event.key], viewport.current];
    if (!to || !element || total === 0) return;
    event.preventDefault();
    const [y, x] = [Math.max(0, Math.min(to[0], total - 1)), Math.max(0, Math.min(to[1], columns.length - 1))];
    setActive([y, x]);
    const heading = element.querySelectorAll<HTMLElement>("th")[x + 1];
    if (heading) {
      const right = heading.offsetLeft + heading.offsetWidth - element.clientWidth;
      element.scrollLeft = Math.min(Math.max(element.scrollLeft, right), x === 0 ? 0 : heading.offsetLeft);
    }
    element.scrollTop = Math.min(Math.max(element.scrollTop, (y + 2) * rowHeight - element.clientHeight), y * rowHeight);
  };

  const cell = (value: string | null, y: number, x: number) => {
    const isActive = active?.[0] === y && active[1] === x;
    const kind = value === null ? "null" : columns[x] && isNumeric(columns[x]) ? "numeric" : undefined;
    return (
      // biome-ignore lint/a11y/useAriaPropsSupportedByRole: within a grid it is a gridcell
      <td key={x} id={isActive ? id : undefined} class={kind} aria-selected={isActive} onPointerDown={() => setActive([y, x])}>
        {shown(value, prefixes)}
      </td>
    );
  };
  const selectedRow = active && rows[active[0]];

  return (
    <div class="grid">
      <div class="viewport" ref={viewport} tabIndex={-1} onScroll={(event) => setTop(event.currentTarget.scrollTop)}>
        <table
          // biome-ignore lint/a11y/noNoninteractiveElementToInteractiveRole: ARIA allows it, and the arrows do move in it
          role="grid"
          aria-label={label}
          aria-rowcount={total + 1}
          aria-activedescendant={active && id}
          tabIndex={0}
          style={{ "--columns": template }}
          onKeyDown={move}
        >
          <thead>
            <tr aria-rowindex={1}>
              <th aria-label="Row" />
              {columns.map((column, x) => (
                <th key={x} class={isNumeric(column) ? "numeric" : undefined} title={column.name}>
                  {column.name} <small>{column.type}</small>
                </th>
              ))}
            </tr>
          </thead>
          <tbody style={{ height: `${total * rowHeight}px`, paddingTop: `${first * rowHeight}px` }}>
            {rows.slice(first, first + inSight + 2 * rowsOutOfSight).map((row, i) => (
              <tr key={first + i} aria-rowindex={first + i + 2} class={highlighted?.has(first + i) ? "added" : undefined}>
                <th scope="row">{number(first + i + 1)}</th>
                {row.map((v, x) => cell(v, first + i, x))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {active && selectedRow && active[1] < columns.length && (
        <Selected key={String(active)} cell={{ query, columns, row: selectedRow, column: active[1] }} />
      )}
    </div>
  );
}
