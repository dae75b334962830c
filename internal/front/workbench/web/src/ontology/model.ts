// The ontology as a graph, and the part of it around one class.
import { type Table, tableId } from "../api";

export interface Edge {
  from: string;
  to: string;
  /** Empty for an edge from a subclass up to its superclass, or between equivalent classes. */
  properties: Table[];
  isEquivalence?: boolean;
}

export interface Ontology {
  classes: Table[];
  properties: Table[];
  byId: Map<string, Table>;
  children: Map<string, Table[]>;
  /** The edges at each class: first upward, then its properties, then downward, those with data first. */
  edges: Map<string, Edge[]>;
}

export const inOrder = new Intl.Collator("en", { numeric: true }).compare;

function append<T>(map: Map<string, T[]>, key: string, value: T) {
  const list = map.get(key);
  if (list) list.push(value);
  else map.set(key, [value]);
}

export function ontologyOf(tables: Table[]): Ontology {
  const terms = tables.filter((table) => table.term).sort((a, b) => inOrder(a.term ?? "", b.term ?? ""));
  const classes = terms.filter((table) => table.schema === "class");
  const properties = terms.filter((table) => table.schema === "property");
  const children = new Map<string, Table[]>();
  for (const table of terms) for (const parent of table.parents ?? []) append(children, parent, table);

  const upward = classes.flatMap((table) =>
    (table.parents ?? []).map((to): Edge => ({ from: tableId(table), to, properties: [] })),
  );
  const across = new Map<string, Edge>();
  for (const property of properties) {
    const { domain: from, range: to } = property;
    if (!from || !to) continue;
    const edge = across.get(`${from} ${to}`) ?? { from, to, properties: [] };
    edge.properties.push(property);
    across.set(`${from} ${to}`, edge);
  }
  const edges = new Map<string, Edge[]>();
  for (const edge of upward) append(edges, edge.from, edge);
  const level = classes.flatMap((table) => {
    const from = tableId(table);
    return (table.equivalents ?? [])
      .filter((to) => to > from)
      .map((to): Edge => ({ from, to, properties: [], isEquivalence: true }));
  });
  for (const edge of [...level, ...across.values()]) for (const end of new Set([edge.from, edge.to])) append(edges, end, edge);
  const byId = new Map(terms.map((table) => [tableId(table), table]));
  const hasData = (edge: Edge) => Number(byId.get(edge.from)?.mapped ?? false);
  for (const edge of upward.toSorted((a, b) => hasData(b) - hasData(a))) append(edges, edge.to, edge);
  return { classes, properties, byId, children, edges };
}

/** An ontology of this many classes is drawn whole. Of a larger one, no more are drawn at a time. */
const mostNodes = 24;
const mostEdges = 60;
const mostNeighbours = { ofFocus: 12, ofOther: 2 };

export interface Neighbourhood {
  /** For each class that is drawn, how many of its neighbours are not. */
  nodes: Map<string, number>;
  edges: Edge[];
}

export function neighbourhood(ontology: Ontology, focus: string): Neighbourhood {
  const neighbours = (id: string) => [
    ...new Set((ontology.edges.get(id) ?? []).map(({ from, to }) => (from === id ? to : from))),
  ];
  const chosen = new Set(ontology.classes.length <= mostNodes ? ontology.classes.map(tableId) : [focus]);
  const add = (ids: string[], most: number) => {
    for (const id of ids.filter((id) => !chosen.has(id)).slice(0, Math.min(most, mostNodes - chosen.size))) chosen.add(id);
  };
  // A set's iterator also visits what is added meanwhile, so this climbs towards the root.
  for (const id of chosen) if (chosen.size < 5) add(ontology.byId.get(id)?.parents ?? [], 2);
  add(neighbours(focus), mostNeighbours.ofFocus);
  for (const id of neighbours(focus).filter((id) => chosen.has(id))) {
    if (chosen.size < mostNodes - 8) add(neighbours(id), mostNeighbours.ofOther);
  }

  const among = (id: string) => (ontology.edges.get(id) ?? []).filter(({ from, to }) => chosen.has(from) && chosen.has(to));
  const all = [...new Set([...chosen].sort(inOrder).flatMap(among))];
  return {
    nodes: new Map([...chosen].map((id) => [id, neighbours(id).filter((other) => !chosen.has(other)).length])),
    edges: all.filter((edge, i) => i < mostEdges || edge.properties.length === 0 || edge.from === focus || edge.to === focus),
  };
}
