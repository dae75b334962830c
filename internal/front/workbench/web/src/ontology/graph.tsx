import { useEffect, useMemo } from "preact/hooks";
import { tableId } from "../api";
import { count } from "../format";
import { useSize } from "../hooks";
import { link } from "../route";
import { type Layout, labelHeight, layOut, nodeHeight } from "./layout";
import { neighbourhood, type Ontology } from "./model";

export const termLink = (id: string) => link("ontology", { table: id });

/** A drawing is scaled to fit within these bounds, and scrolls beyond them. */
const scales = { least: 0.75, most: 1.15 };

function EdgeShape({ laid: { edge, labels, path, x, y }, selected }: { laid: Layout["edges"][number]; selected: string }) {
  const isNear = [edge.from, edge.to, ...edge.properties.map(tableId)].includes(selected);
  return (
    <g class={`edge ${labels.length > 0 ? "property" : edge.isEquivalence ? "equivalent" : "subclass"} ${isNear ? "near" : ""}`}>
      <path d={path} marker-end={labels.length > 0 ? "url(#arrow)" : edge.isEquivalence ? undefined : "url(#triangle)"} />
      {labels.map((label, i) => {
        const property = edge.properties[i];
        const text = (
          <text key={label} x={x} y={y + (i - (labels.length - 1) / 2) * labelHeight}>
            {label}
          </text>
        );
        return property?.term?.endsWith(label.slice(1)) ? (
          <a key={label} href={termLink(tableId(property))} aria-current={tableId(property) === selected}>
            {text}
          </a>
        ) : (
          text
        );
      })}
    </g>
  );
}

export function Graph({ ontology, focus, selected }: { ontology: Ontology; focus: string; selected: string }) {
  const [across, down] = useMemo(() => {
    const part = neighbourhood(ontology, focus);
    return [layOut(ontology, part, false), layOut(ontology, part, true)];
  }, [ontology, focus]);
  const [frame, size] = useSize<HTMLDivElement>();
  const fit = ({ width, height }: Layout) => Math.min(scales.most, (size.width - 2) / width, (size.height - 2) / height);
  const layout = fit(down) > fit(across) ? down : across;
  const scale = Math.max(scales.least, fit(layout));
  useEffect(() => {
    const node = layout.nodes.find(({ id }) => id === focus);
    if (node) frame.current?.scrollTo(node.x * scale - size.width / 2, node.y * scale - size.height / 2);
  }, [layout, focus, frame, scale, size]);

  return (
    <section class="graph" aria-label="Graph of the ontology">
      <div class="canvas" ref={frame}>
        <svg
          viewBox={`0 0 ${layout.width} ${layout.height}`}
          width={layout.width * scale}
          height={layout.height * scale}
          aria-label="Classes"
        >
          <defs>
            <marker
              id="arrow"
              viewBox="0 0 10 10"
              refX="9"
              refY="5"
              markerWidth="10"
              markerHeight="10"
              markerUnits="userSpaceOnUse"
              orient="auto"
            >
              <path d="M1 1.5 9 5 1 8.5z" />
            </marker>
            <marker
              id="triangle"
              viewBox="0 0 12 12"
              refX="11"
              refY="6"
              markerWidth="12"
              markerHeight="12"
              markerUnits="userSpaceOnUse"
              orient="auto"
            >
              <path d="M1 1.5 11 6 1 10.5z" />
            </marker>
          </defs>
          {layout.edges.map((laid, i) => (
            <EdgeShape key={i} laid={laid} selected={selected} />
          ))}
          {layout.nodes.map(({ id, label, x, y, width, more }) => (
            <a
              key={id}
              class={ontology.byId.get(id)?.mapped ? "node" : "node unmapped"}
              href={termLink(id)}
              aria-current={id === selected}
            >
              <title>{ontology.byId.get(id)?.term}</title>
              <rect x={x - width / 2} y={y - nodeHeight / 2} width={width} height={nodeHeight} rx="8" />
              <text x={x} y={y}>
                {label}
                {more && <tspan dx="7">{more}</tspan>}
              </text>
            </a>
          ))}
        </svg>
      </div>
      <footer>
        <span class="legend subclass">subclass of</span>
        {layout.edges.some(({ edge }) => edge.isEquivalence) && <span class="legend equivalent">equivalent</span>}
        <span class="legend property">property</span>
        <span class="legend unmapped">no data</span>
        {layout.nodes.some((node) => node.more) && <span>+n more neighbours</span>}
        <span class="spacer" />
        {layout.nodes.length < ontology.classes.length && `${layout.nodes.length} of `}
        {count(ontology.classes.length, "class", "classes")}
      </footer>
    </section>
  );
}
