// The query in the editor: where it comes from, and what is wrong with it.
import { useEffect, useState } from "preact/hooks";
import { api, type Message, type Query } from "../api";
import { useCatalog } from "../hooks";
import { link } from "../route";
import { strategies } from "./strategies";

/** How long, in milliseconds, typing must pause before the text is checked. */
const checkDelay = 500;

export const queryLink = ({ language, strategy, text }: Query, tab = "") => link("query", { language, strategy, tab, text });

export function queryOf(params: URLSearchParams): Query {
  const language = params.get("language") === "sql" ? "sql" : "sparql";
  const named = strategies.slice(1).find(({ name }) => name === params.get("strategy") && language === "sparql");
  return { language, strategy: named?.name ?? "", text: (params.get("text") ?? "").replace(/\r\n?/g, "\n") };
}

const none: Message[] = [];

/** Returns the faults and notices of a query that is being typed, or undefined until they are known. */
export function useCheck({ language, text }: Query): Message[] | undefined {
  const catalog = useCatalog();
  const [checked, setChecked] = useState<{ key: string; messages: Message[] }>();
  const key = `${language} ${text}`;
  useEffect(() => {
    if (!text.trim()) return;
    const controller = new AbortController();
    const check = () =>
      api.check({ language, text, strategy: "" }, controller.signal).then(
        (messages) => setChecked({ key, messages }),
        () => {}, // a run will report it
      );
    const timer = setTimeout(check, checkDelay);
    return () => {
      clearTimeout(timer);
      controller.abort();
    };
  }, [key, catalog]);
  return checked?.key === key ? checked.messages : text.trim() ? undefined : none;
}
