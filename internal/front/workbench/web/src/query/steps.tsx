import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { api, type Pattern, type Query, type Steps } from "../api";
import { Code, Formula } from "../editor/code";
import { count, dedent, duration, number } from "../format";
import { useRequest } from "../hooks";
import { InferredKey, MappingCards } from "../mappings";
import { Icon, Loaded } from "../ui";
import { PlanTree } from "./plan";

export const sum = (numbers: number[]) => numbers.reduce((a, b) => a + b, 0);

export function sizesOf(steps: Steps[]) {
  const patterns = steps.flatMap((relation) => relation.patterns);
  return {
    reformulation: sum(patterns.map((pattern) => pattern.reformulation.size)),
    rewriting: sum(patterns.map((pattern) => pattern.rewriting.size)),
    milliseconds: sum(steps.map((relation) => relation.milliseconds)),
  };
}

/** The titles of the stages that are folded away. They stay so from one query to the next. */
const folded = new Set<string>();

function Stage({ title, about, children }: { title: string; about: ComponentChildren; children: ComponentChildren }) {
  const [isOpen, setOpen] = useState(!folded.has(title));
  const toggle = () => {
    folded[isOpen ? "add" : "delete"](title);
    setOpen(!isOpen);
  };
  return (
    <li class={isOpen ? undefined : "folded"}>
      <header>
        <h3>
          <button type="button" aria-expanded={isOpen} onClick={toggle}>
            {title}
            <Icon name="fold" />
          </button>
        </h3>
        <p>{about}</p>
      </header>
      {isOpen && <div class="stage">{children}</div>}
    </li>
  );
}

/** Shows something of each relation, under its name if there are several. */
function Each({ steps, children }: { steps: Steps[]; children(relation: Steps): ComponentChildren }) {
  return steps.map((relation, i) => (
    <>
      {steps.length > 1 && <h4>{relation.table ?? `Query ${i + 1}`}</h4>}
      {children(relation)}
    </>
  ));
}

function Unions({ patterns, of }: { patterns: Pattern[]; of: "reformulation" | "rewriting" }) {
  if (patterns.length === 0) return <p class="none">There is no pattern to rewrite.</p>;
  return patterns.map((pattern, i) => (
    <div key={i} class="union">
      {patterns.length > 1 && <small>Pattern {i + 1}</small>}
      {pattern[of].members.length > 0 && (
        <ul>
          {pattern[of].members.map((member) => (
            <li key={member}>
              <Formula text={member} />
            </li>
          ))}
          {pattern[of].partial && <li class="none">Up to {number(pattern[of].size)} in all, which are never multiplied out.</li>}
        </ul>
      )}
      {pattern[of].members.length === 0 && (
        <p class={pattern.whyEmpty ? "reason" : "none"}>
          {pattern.whyEmpty ? <Formula text={`Empty: ${pattern.whyEmpty}`} /> : "None."}
        </p>
      )}
    </div>
  ));
}

function Compilation({ query, steps }: { query: Query; steps: Steps[] }) {
  const sizes = sizesOf(steps);
  const queries = (of: "reformulation" | "rewriting") => {
    const isBound = steps.some(({ patterns }) => patterns.some((pattern) => pattern[of].partial));
    return `${isBound ? "Up to " : ""}${count(sizes[of], "query", "queries")}`;
  };
  return (
    <>
      <Stage title="Query" about={`Compiled in ${duration(sizes.milliseconds)}.`}>
        {query.language === "sql" && <Code syntax="sql" text={dedent(query.text)} />}
        <Each steps={steps}>{({ sparql }) => sparql && <Code syntax="sparql" text={dedent(sparql)} />}</Each>
      </Stage>
      <Stage title="Reformulation" about={`${queries("reformulation")} over the data.`}>
        <Each steps={steps}>{({ patterns }) => <Unions patterns={patterns} of="reformulation" />}</Each>
      </Stage>
      <Stage
        title="Mappings"
        about={
          <>
            Those that are read. Marked triples are <InferredKey />
          </>
        }
      >
        <Each steps={steps}>
          {({ mappings: { shown, total }, files }) => (
            <>
              {total === 0 ? <p class="none">No mapping is read.</p> : <MappingCards mappings={shown} />}
              {total > shown.length && <p class="none">And {number(total - shown.length)} more.</p>}
              {files.length > 0 && <p class="facts">Facts are read from {files.join(", ")}.</p>}
            </>
          )}
        </Each>
      </Stage>
      <Stage title="Rewriting" about={`${queries("rewriting")} over the mappings.`}>
        <Each steps={steps}>{({ patterns }) => <Unions patterns={patterns} of="rewriting" />}</Each>
      </Stage>
    </>
  );
}

function Plan({ query }: { query: Query }) {
  const request = useRequest((signal) => api.plan(query, signal), [query]);
  return <Loaded request={request}>{(root) => <PlanTree plan={root} />}</Loaded>;
}

export function StepsPanel({ query }: { query: Query }) {
  const steps = useRequest((signal) => api.steps(query, signal), [query]);
  return (
    <div class="scroll padded">
      <Loaded request={steps}>
        {(relations) => {
          const rules = [...new Set(relations.flatMap((relation) => relation.rules))];
          return (
            <ol class="steps">
              {relations.length > 0 && <Compilation query={query} steps={relations} />}
              <Stage title="Plan" about="What each source receives, measured in a run of its own.">
                <Plan query={query} />
                {rules.length > 0 && <p class="none">Optimised by {rules.join(", ")}.</p>}
              </Stage>
            </ol>
          );
        }}
      </Loaded>
    </div>
  );
}
