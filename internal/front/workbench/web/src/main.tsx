import { render } from "preact";
import { useLayoutEffect, useState } from "preact/hooks";
import { api, type Message } from "./api";
import { CatalogContext, useRequest } from "./hooks";
import { MappingsView } from "./mappings";
import { OntologyView } from "./ontology/view";
import { QueryView } from "./query/view";
import { link, useRoute } from "./route";
import { Banners, useServed, useStatus } from "./status";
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

function User({ name }: { name: string }) {
  const { data: canSignOut } = useRequest(api.canSignOut, []);
  return (
    <>
      <span class="user">{name}</span>
      {canSignOut && (
        <button type="button" id="sign-out" class="quiet" onClick={() => api.signOut().finally(() => location.reload())}>
          Sign out
        </button>
      )}
    </>
  );
}

function Unavailable({ error }: { error: Message }) {
  return (
    <main class="unavailable">
      <h1>
        <img src="icon.svg" alt="" width="24" height="24" /> risgw workbench
      </h1>
      <Alert message={error} />
      <p>
        <User name="" />
      </p>
    </main>
  );
}

function App() {
  const route = useRoute();
  const standing = useStatus();
  const { catalog, error, refresh } = useServed(standing);
  const sources = Object.keys(catalog?.sources ?? {});

  if (!catalog) return error ? <Unavailable error={error} /> : <Waiting>Loading…</Waiting>;
  return (
    <CatalogContext.Provider value={catalog}>
      <header class="top">
        <img src="icon.svg" alt="" width="24" height="24" />
        <h1>
          risgw <span>{catalog.demo ? "demo" : "workbench"}</span>
        </h1>
        <nav aria-label="Views">
          {views
            .filter(([view]) => view !== "mappings" || !catalog.limited)
            .map(([view, title]) => (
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
        {catalog.user && <User name={catalog.user} />}
        <ThemeButton />
      </header>
      <Banners {...standing} />
      <main>
        <QueryView route={route} onEdited={refresh} />
        {route.view === "ontology" && <OntologyView selected={route.params.get("table") ?? ""} />}
        {route.view === "mappings" && <MappingsView key={String(route.params)} params={route.params} />}
      </main>
    </CatalogContext.Provider>
  );
}

render(<App />, document.body.appendChild(Object.assign(document.createElement("div"), { id: "app" })));
