import { type Table, tableId } from "./api";

/** Lower is better: a whole name, the start of one, a part of one, and then a comment. */
function rank(table: Table, text: string): number | undefined {
  const { name, term = "", iri = "", comment = "" } = table;
  const local = iri.replace(/^.*[/#:]/, "");
  const names = [name, tableId(table), `${table.schema}.${table.sql}`, term, local].map((own) => own.toLowerCase());
  const address = text.replace(/^<|>$/g, "");
  const tests = [
    names.includes(text) || iri.toLowerCase() === address,
    names.some((own) => own.startsWith(text)),
    names.some((own) => own.includes(text.replace(/\s+/g, "_"))),
    // Every IRI holds the words of its namespace, so only what looks like one is sought there.
    /[/#]/.test(address) && iri.toLowerCase().includes(address),
    comment.toLowerCase().includes(text),
  ];
  return tests.includes(true) ? tests.indexOf(true) : undefined;
}

/** Returns the tables that a search finds by name, term, IRI or comment, the best first. */
export function search(tables: Table[], typed: string): Table[] {
  const text = typed.trim().toLowerCase();
  if (!text) return tables;
  return tables
    .flatMap((table) => {
      const place = rank(table, text);
      return place === undefined ? [] : [{ table, place }];
    })
    .sort((a, b) => a.place - b.place)
    .map(({ table }) => table);
}

/** Groups tables by schema, in the order in which they come. */
export const bySchema = (tables: Table[]) => [...Map.groupBy(tables, (table) => table.schema)];
