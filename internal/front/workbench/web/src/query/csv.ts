import type { Column, Row } from "../api";
import { isNumeric } from "../format";

const formulaStart = /^(?:[\t\r\n]|\s*[=+\-@＝＋－＠])/;
const plainNumber = /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i;

/** Text that a spreadsheet would take for a formula gets an apostrophe in front. NULL is an empty field without quotes. */
function field(value: string | null, isNumber: boolean): string {
  if (value === null) return "";
  if (isNumber && plainNumber.test(value)) return value;
  return `"${formulaStart.test(value) ? "'" : ""}${value.replaceAll('"', '""')}"`;
}

export function downloadCSV(name: string, columns: Column[], rows: Row[]) {
  const line = (values: Row, numbers: boolean[]) =>
    `${values.map((value, i) => field(value, numbers[i] ?? false)).join(",")}\r\n`;
  const [names, numbers] = [columns.map((column) => column.name), columns.map(isNumeric)];
  const lines = [line(names, []), ...rows.map((row) => line(row, numbers))];
  // Without the byte order mark, Excel does not read UTF-8.
  const url = URL.createObjectURL(new Blob(["\ufeff", lines.join("")], { type: "text/csv;charset=utf-8" }));
  Object.assign(document.createElement("a"), { href: url, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(url), 60_000);
}
