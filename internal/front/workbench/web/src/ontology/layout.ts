import dagre from "@dagrejs/dagre";
import { type Edge, inOrder, type Neighbourhood, type Ontology } from "./model";

export interface Point {
  x: number;
  y: number;
}

export interface Layout {
  width: number;
  height: number;
  nodes: (Point & { id: string; label: string; more: string; width: number })[];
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

type Box = Point & { width: number };

/** Returns a curve that passes each point in the direction of the drawing. */
function curve(points: Point[], downward: boolean): string {
  const step = ({ x, y }: Point, from?: Point) => {
    if (!from) return `M${x} ${y}`;
    const [midX, midY] = [(from.x + x) / 2, (from.y + y) / 2];
    return downward ? `C${from.x} ${midY} ${x} ${midY} ${x} ${y}` : `C${midX} ${from.y} ${midX} ${y} ${x} ${y}`;
  };
  return points.map((point, i) => step(point, points[i - 1])).join("");
}

/** Returns where an edge leaves the side of a box that faces a point, and a point just off that side. */
function port(box: Box, towards: Point, downward: boolean, spread: number): Point[] {
  const lean = (distance: number, room: number) => Math.max(-room, Math.min(room, distance * spread));
  const at = (gap: number) =>
    downward
      ? {
          x: box.x + lean(towards.x - box.x, box.width / 2 - 12),
          y: box.y + Math.sign(towards.y - box.y) * (nodeHeight / 2 + gap),
        }
      : {
          x: box.x + Math.sign(towards.x - box.x) * (box.width / 2 + gap),
          y: box.y + lean(towards.y - box.y, nodeHeight / 2 - 5),
        };
  return [at(0), at(12)];
}

/** Returns a loop beside a box, out to its label. */
function loop({ x, y, width }: Box, label: Point, downward: boolean): string {
  if (downward) return `M${x + width / 2} ${y - 8}C${label.x} ${y - 40} ${label.x} ${y + 40} ${x + width / 2} ${y + 8}`;
  return `M${x - 14} ${y + nodeHeight / 2}C${x - 30} ${label.y - 4} ${x + 30} ${label.y - 4} ${x + 14} ${y + nodeHeight / 2}`;
}

/** Puts superclasses before subclasses, and domains before ranges, from the top or from the left. */
export function layOut(ontology: Ontology, part: Neighbourhood, downward: boolean): Layout {
  const graph = new dagre.graphlib.Graph({ multigraph: true });
  graph.setGraph({
    rankdir: downward ? "TB" : "LR",
    nodesep: downward ? 32 : 14,
    edgesep: 18,
    ranksep: 76,
    marginx: 28,
    marginy: 28,
  });
  const ids = [...part.nodes.keys()].sort(inOrder);
  // dagre breaks ties by the order of insertion. These orders keep a column of siblings alphabetical.
  for (const id of ids.toReversed()) {
    const label = shorten(ontology.byId.get(id)?.term);
    const hidden = part.nodes.get(id);
    const more = hidden ? `+${hidden}` : "";
    const width = label.length * nodeCharacter + (more ? 1 + more.length : 0) * labelCharacter + 28;
    graph.setNode(id, { id, label, more, width, height: nodeHeight });
  }
  const edges = downward ? part.edges : part.edges.toReversed();
  edges.forEach((edge, i) => {
    const labels = labelsOf(edge);
    const width = Math.max(0, ...labels.map((label) => label.length * labelCharacter));
    const [first, second] = labels.length > 0 ? [edge.from, edge.to] : [edge.to, edge.from];
    graph.setEdge(first, second, { edge, labels, width, height: labels.length * labelHeight, labelpos: "c" }, String(i));
  });
  dagre.layout(graph);

  const pathOf = ({ edge, labels, points, x, y }: Layout["edges"][number] & { points: Point[] }) => {
    const [from, to] = [graph.node(edge.from), graph.node(edge.to)];
    if (from === to) return loop(from, { x, y }, downward);
    const bends = (labels.length > 0 ? points : points.toReversed()).slice(1, -1);
    // Subclasses of one class meet in one arrow.
    const start = port(from, bends[0] ?? to, downward, labels.length > 0 ? 0.4 : 0);
    const end = port(to, bends.at(-1) ?? from, downward, labels.length > 0 ? 0.4 : 0).toReversed();
    return curve([...start.slice(0, 1), ...(labels.length === 0 && bends.length === 1 ? [] : bends), ...end], downward);
  };
  return {
    width: graph.graph().width,
    height: graph.graph().height,
    nodes: ids.map((id) => graph.node(id)),
    edges: graph.edges().map((key) => ({ ...graph.edge(key), path: pathOf(graph.edge(key)) })),
  };
}
