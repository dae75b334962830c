import {
  acceptCompletion,
  autocompletion,
  closeBrackets,
  closeBracketsKeymap,
  closeCompletion,
  currentCompletions,
  insertBracket,
  selectedCompletionIndex,
  setSelectedCompletion,
} from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching, indentOnInput, syntaxHighlighting } from "@codemirror/language";
import { type Diagnostic, lintKeymap, setDiagnostics } from "@codemirror/lint";
import { Compartment, type Text } from "@codemirror/state";
import { EditorView, keymap, lineNumbers, placeholder } from "@codemirror/view";
import { useLayoutEffect, useRef } from "preact/hooks";
import { useCatalog, useLatest } from "../hooks";
import { completions } from "./complete";
import { highlighter, languages, type Syntax } from "./languages";

/** A fault or a notice to underline: a whole line, or the word at a position in code points from 1. */
export interface Mark {
  line?: number;
  position?: number;
  severity?: string;
  text: string;
  hint?: string;
}

interface Props {
  label: string;
  syntax: Syntax;
  text: string;
  hint?: string;
  marks: Mark[];
  /** Whenever this is another object, the cursor goes to it. */
  target?: Mark;
  onChange(text: string): void;
}

function rangeOf(doc: Text, { line, position = 1 }: Mark): { from: number; to: number } {
  if (line) {
    const { from, to, text } = doc.line(Math.min(line, doc.lines));
    return { from: from + Math.max(text.search(/\S/), 0), to };
  }
  const text = doc.toString();
  const from = [...text].slice(0, position - 1).join("").length;
  const word = /^(?:[\p{L}\d_?:.-]*[\p{L}\d_]|\S)/u.exec(text.slice(from, from + 200))?.[0] ?? "";
  return { from, to: from + word.length };
}

function diagnostics(doc: Text, marks: Mark[]): Diagnostic[] {
  return marks
    .filter((mark) => mark.line || mark.position)
    .map((mark) => ({
      ...rangeOf(doc, mark),
      severity: mark.severity ? "warning" : "error",
      message: mark.hint ? `${mark.text}\n${mark.hint}` : mark.text,
    }));
}

const nonce = document.querySelector<HTMLMetaElement>("meta[name=style-nonce]")?.content ?? "";
const variable = new Compartment();

/** Takes the completion that was chosen, or else the first. Enter takes only one that was chosen. */
function complete(view: EditorView): boolean {
  if (currentCompletions(view.state).length === 0) return false;
  if (selectedCompletionIndex(view.state) === null) view.dispatch({ effects: setSelectedCompletion(0) });
  return acceptCompletion(view);
}

/** Tab leaves the editor unless a completion is offered, and Mod-Enter is left to the view around it. */
const keys = keymap.of([
  { key: "Tab", run: complete },
  { key: "Mod-Enter", run: (view) => closeCompletion(view) && false },
  ...closeBracketsKeymap,
  ...defaultKeymap.filter((binding) => binding.key !== "Mod-Enter"),
  ...historyKeymap,
  ...lintKeymap,
]);

/** Chromium, typing over coloured text, tries to keep the colour in a style attribute, which the page's policy refuses. */
const typingOver = EditorView.domEventHandlers({
  beforeinput({ inputType, data }, view) {
    const { state } = view;
    if (inputType !== "insertText" || !data || view.composing || state.selection.main.empty) return false;
    const bracketed = data.length === 1 && insertBracket(state, data);
    view.dispatch(bracketed || state.update(state.replaceSelection(data), { userEvent: "input.type", scrollIntoView: true }));
    return true;
  },
});

export function Editor({ label, syntax, text, hint = "", marks, target, onChange }: Props) {
  const parent = useRef<HTMLDivElement>(null);
  const view = useRef<EditorView | undefined>(undefined);
  const latest = useLatest({ catalog: useCatalog(), text, onChange });

  useLayoutEffect(() => {
    const made = new EditorView({
      parent: parent.current ?? undefined,
      doc: latest.current.text,
      extensions: [
        EditorView.cspNonce.of(nonce),
        EditorView.lineWrapping,
        EditorView.updateListener.of((update) => {
          const now = update.docChanged ? update.state.doc.toString() : latest.current.text;
          if (now !== latest.current.text) latest.current.onChange(now);
        }),
        variable.of([]),
        lineNumbers(),
        history(),
        indentOnInput(),
        bracketMatching(),
        closeBrackets(),
        syntaxHighlighting(highlighter),
        autocompletion({ icons: false, selectOnOpen: false, interactionDelay: 0 }),
        completions(() => latest.current.catalog),
        typingOver,
        keys,
      ],
    });
    view.current = made;
    return () => made.destroy();
  }, [latest]);

  useLayoutEffect(() => {
    const settings = [languages[syntax], placeholder(hint), EditorView.contentAttributes.of({ "aria-label": label })];
    view.current?.dispatch({ effects: variable.reconfigure(settings) });
  }, [syntax, label, hint]);

  useLayoutEffect(() => {
    const doc = view.current?.state.doc;
    if (doc && doc.toString() !== text) view.current?.dispatch({ changes: { from: 0, to: doc.length, insert: text } });
  }, [text]);

  useLayoutEffect(() => {
    view.current?.dispatch(setDiagnostics(view.current.state, diagnostics(view.current.state.doc, marks)));
  }, [marks]);

  useLayoutEffect(() => {
    if (!target || !view.current) return;
    view.current.dispatch({ selection: { anchor: rangeOf(view.current.state.doc, target).from }, scrollIntoView: true });
    view.current.focus();
  }, [target]);

  return <div class="editor" ref={parent} />;
}
