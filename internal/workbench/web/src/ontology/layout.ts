import dagre from "@dagrejs/dagre";
import type { Edge, Neighbourhood, Ontology } from "./model";

export interface Point {
  x: number;
  y: number;
}

export interface Layout {
  width: number;
  height: number;
  nodes: (Point & { id: string; label: string; width: number; hidden: number })[];
  edges: (Point & { edge: Edge; labels: string[]; path: string })[];
}

/** In pixels. Labels are in a font of fixed width. */
export const nodeHeight = 32;
export const labelHeight = 15;
const nodeCharacter = 7.9;
const labelCharacter = 7;

const mostLabels = 3;

/** Keeps the end of a long name, which is what tells IRIs apart. */
const shorten = (term = "") => (term.length > 28 ? `…${term.slice(-27)}` : term);

function labelsOf({ properties }: Edge): string[] {
  const labels = properties.slice(0, mostLabels).map((property) => shorten(property.term));
  return properties.length > mostLabels ? [...labels, `and ${properties.length - mostLabels} more`] : labels;
}

/** Returns a curve from the first point to the last, which the others bend. */
function curve(points: Point[]): string {
  return points
    .map((point, i) => {
      const next = points[i + 1];
      if (i === 0 || !next) return `${i === 0 ? "M" : "L"}${point.x} ${point.y}`;
      const end = i === points.length - 2 ? next : { x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 };
      return `Q${point.x} ${point.y} ${end.x} ${end.y}`;
    })
    .join("");
}

/** Lays classes out from left to right: superclasses before subclasses, and domains before ranges. */
export function layOut(ontology: Ontology, part: Neighbourhood): Layout {
  const graph = new dagre.graphlib.Graph({ multigraph: true });
  graph.setGraph({ rankdir: "LR", nodesep: 18, edgesep: 14, ranksep: 44, marginx: 28, marginy: 28 });
  for (const [id, hidden] of part.nodes) {
    const label = shorten(ontology.byId.get(id)?.term);
    graph.setNode(id, { id, label, hidden, width: label.length * nodeCharacter + 28, height: nodeHeight });
  }
  part.edges.forEach((edge, i) => {
    const labels = labelsOf(edge);
    const width = Math.max(0, ...labels.map((label) => label.length * labelCharacter));
    const [left, right] = labels.length > 0 ? [edge.from, edge.to] : [edge.to, edge.from];
    graph.setEdge(left, right, { edge, labels, width, height: labels.length * labelHeight, labelpos: "c" }, String(i));
  });
  dagre.layout(graph);
  return {
    width: graph.graph().width,
    height: graph.graph().height,
    nodes: graph.nodes().map((id) => graph.node(id)),
    edges: graph.edges().map((key) => {
      const laid = graph.edge(key);
      return { ...laid, path: curve(laid.labels.length > 0 ? laid.points : laid.points.toReversed()) };
    }),
  };
}
