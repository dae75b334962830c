// The page's state lives after the # of its address, which is never sent to a server.
import { useEffect, useState } from "preact/hooks";

export type View = "query" | "ontology" | "mappings";

export interface Route {
  view: View;
  params: URLSearchParams;
}

export function link(view: View, params: Record<string, string> = {}): string {
  const search = String(new URLSearchParams(Object.entries(params).filter(([, value]) => value)));
  return search ? `#${view}?${search}` : `#${view}`;
}

function current(): Route {
  const [, view, search] = /^#(\w+)\??(.*)$/.exec(location.hash) ?? [];
  return { view: view === "ontology" || view === "mappings" ? view : "query", params: new URLSearchParams(search) };
}

export function useRoute(): Route {
  const [route, setRoute] = useState(current);
  useEffect(() => {
    const update = () => setRoute(current());
    addEventListener("hashchange", update);
    return () => removeEventListener("hashchange", update);
  }, []);
  return route;
}
