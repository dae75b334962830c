// Code that is read and not edited. It is made of text nodes, never of markup.
import { highlightCode } from "@lezer/highlight";
import type { ComponentChild } from "preact";
import { useMemo } from "preact/hooks";
import { highlighter, languages, type Syntax } from "./languages";

/** Longer texts are left in one colour. */
const longestColoured = 50_000;

export function Code({ syntax, text }: { syntax?: Syntax; text: string }) {
  const pieces = useMemo(() => {
    if (!syntax || text.length > longestColoured) return text;
    const made: ComponentChild[] = [];
    const put = (piece: string, classes: string) => made.push(classes ? <span class={classes}>{piece}</span> : piece);
    highlightCode(text, languages[syntax].parser.parse(text), highlighter, put, () => made.push("\n"));
    return made;
  }, [syntax, text]);
  return <pre class="code">{pieces}</pre>;
}

const tokens = /("(?:[^"\\]|\\.)*")|(\?\w+|_:\w+|\{[^\s{}]+\})|(<[^\s>]*>|[\w-]*:[^\s{,)]*)|([\w-]+(?=\())/;
const tokenClasses = ["", "string", "variable", "term", "callee"];

/** A triple of a head, or a conjunctive query. */
export function Formula({ text }: { text: string }) {
  const coloured = (piece: string | undefined, i: number) => {
    const kind = tokenClasses[i % tokenClasses.length];
    return piece && kind ? <span class={kind}>{piece}</span> : piece;
  };
  return <code>{text.split(tokens).map(coloured)}</code>;
}
