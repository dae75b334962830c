import { render } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { api } from "./api";
import { CatalogContext, useRequest } from "./hooks";
import { MappingsView } from "./mappings";
import { OntologyView } from "./ontology/view";
import { QueryView } from "./query/view";
import { link, useRoute } from "./route";
import { Alert, Icon, Source, Waiting } from "./ui";

const views = [
  ["query", "Query"],
  ["ontology", "Ontology"],
  ["mappings", "Mappings"],
] as const;

const mostSourcesShown = 5;

/** The page follows the system's colours, unless this button has chosen the others. */
function ThemeButton() {
  const [theme, setTheme] = useState(localStorage.getItem("theme") ?? "");
  useLayoutEffect(() => {
    document.documentElement.dataset.theme = theme;
    localStorage.setItem("theme", theme);
  }, [theme]);
  const toggle = () => {
    const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
    const next = (theme || system) === "dark" ? "light" : "dark";
    setTheme(next === system ? "" : next);
  };
  return (
    <button type="button" class="quiet" aria-label="Switch between light and dark" title="Light or dark" onClick={toggle}>
      <Icon name="theme" />
    </button>
  );
}

function App() {
  const route = useRoute();
  const [edits, setEdits] = useState(0);
  // Fetched again with each change of view, as the gateway may have reloaded.
  const request = useRequest(api.catalog, [edits, route.view]);
  const [catalog, setCatalog] = useState(request.data);
  useLayoutEffect(() => {
    const fresh = request.data;
    if (fresh) setCatalog((known) => (JSON.stringify(known) === JSON.stringify(fresh) ? known : fresh));
  }, [request.data]);
  const sources = Object.keys(catalog?.sources ?? {});

  if (!catalog) return request.error ? <Alert message={request.error} /> : <Waiting>Loading…</Waiting>;
  return (
    <CatalogContext.Provider value={catalog}>
      <header class="top">
        <img src="icon.svg" alt="" width="24" height="24" />
        <h1>
          risgw <span>{catalog.demo ? "demo" : "workbench"}</span>
        </h1>
        <nav aria-label="Views">
          {views.map(([view, title]) => (
            <a key={view} href={link(view)} aria-current={view === route.view ? "page" : undefined}>
              {title}
            </a>
          ))}
        </nav>
        <div class="sources">
          {sources.slice(0, mostSourcesShown).map((name) => (
            <Source key={name} name={name} />
          ))}
          {sources.length > mostSourcesShown && <small>and {sources.length - mostSourcesShown} more</small>}
        </div>
        {catalog.user && <span class="user">{catalog.user}</span>}
        <ThemeButton />
      </header>
      <main>
        <QueryView route={route} onEdited={() => setEdits((n) => n + 1)} />
        {route.view === "ontology" && <OntologyView selected={route.params.get("table") ?? ""} />}
        {route.view === "mappings" && <MappingsView key={String(route.params)} params={route.params} />}
      </main>
    </CatalogContext.Provider>
  );
}

render(<App />, document.body.appendChild(Object.assign(document.createElement("div"), { id: "app" })));
