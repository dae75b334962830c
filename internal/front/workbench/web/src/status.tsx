// How the gateway stands: whether it has reloaded, and what it has to say about its files.
import { useEffect, useState } from "preact/hooks";
import { api, type Catalog, type Fault, type Message, messageOf, type Status } from "./api";
import { count, number } from "./format";

/** In milliseconds. */
const pollInterval = 2000;

interface Standing {
  status?: Status;
  error?: Message;
}

/** Keeps asking for as long as the page is in sight. After an error, the last status stays. */
export function useStatus(): Standing {
  const [state, setState] = useState<Standing>({});
  useEffect(() => {
    const controller = new AbortController();
    let timer = 0;
    const ask = async () => {
      if (!document.hidden) {
        const next = await api.status(controller.signal).then(
          (status) => ({ status, error: undefined }),
          (error) => ({ error: messageOf(error) }),
        );
        if (controller.signal.aborted) return;
        setState((before) => {
          const after = { ...before, ...next };
          return JSON.stringify(after) === JSON.stringify(before) ? before : after;
        });
      }
      timer = setTimeout(ask, pollInterval);
    };
    ask();
    return () => {
      controller.abort();
      clearTimeout(timer);
    };
  }, []);
  return state;
}

/** Returns the catalog, and fetches it again whenever the gateway serves another. */
export function useServed({ status, error: outage }: Standing) {
  const [served, setServed] = useState<{ catalog?: Catalog; error?: Message }>({});
  const refresh = () =>
    api.catalog().then(
      (catalog) => setServed((known) => (known.catalog?.version === catalog.version ? known : { catalog })),
      (error) => setServed((known) => ({ ...known, error: messageOf(error) })),
    );
  useEffect(() => {
    if (!served.catalog || (status && status.version !== served.catalog.version)) refresh();
  }, [status?.version, outage?.text]);
  return { ...served, refresh };
}

export const placeOf = ({ file, line }: Fault) => (line ? `${file}, line ${line}` : file);

function Faults({ faults, total = faults.length }: { faults: Fault[]; total?: number }) {
  return (
    <ul>
      {faults.map((fault, i) => (
        <li key={i}>
          {fault.file && <code>{placeOf(fault)}</code>} {fault.text}
          {fault.hint && <span class="hint">{fault.hint}</span>}
        </li>
      ))}
      {total > faults.length && <li>And {number(total - faults.length)} more, which risgw check lists.</li>}
    </ul>
  );
}

export function Banners({ status, error }: Standing) {
  return (
    <div class="banners">
      {error && (
        <div class="banner error" role="alert">
          <strong>{error.text}</strong> What the page shows may be out of date.
        </div>
      )}
      {status?.failed && (
        <div class="banner error" role="alert">
          <strong>The last reload failed.</strong> The configuration from before it is still served.
          <Faults faults={status.faults} />
        </div>
      )}
      {status && status.warningCount > 0 && (
        <details class="banner notice">
          <summary>The configuration loaded with {count(status.warningCount, "warning")}</summary>
          <Faults faults={status.warnings} total={status.warningCount} />
        </details>
      )}
    </div>
  );
}
