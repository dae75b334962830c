// The copy of the sources that the strategy MAT reads.
import { useEffect, useState } from "preact/hooks";
import { api, type Message, messageOf } from "../api";
import { age } from "../format";
import { useCatalog, useRequest } from "../hooks";
import { Alert } from "../ui";

/** How often, in milliseconds, the age is written anew. */
const tick = 5000;

/** Returns when the copy was made, by this browser's clock, or undefined if there is none. */
export function useCopy(keys: unknown[]): number | undefined {
  const load = async (signal: AbortSignal) => {
    const [row] = await api.rows("SELECT age_seconds FROM ris.copy", signal);
    return row && Date.now() - 1000 * Number(row[0]);
  };
  return useRequest(load, [useCatalog(), ...keys]).data;
}

export function CopyAge({ made, differs, onRefreshed }: { made: number; differs?: boolean; onRefreshed(): void }) {
  const { admin } = useCatalog();
  const [, redraw] = useState(0);
  const [refresh, setRefresh] = useState<{ busy?: boolean; error?: Message }>({});
  useEffect(() => {
    const timer = setInterval(() => redraw(Date.now()), tick);
    return () => clearInterval(timer);
  }, []);
  const start = async () => {
    setRefresh({ busy: true });
    try {
      await api.rows("SELECT ris_refresh()");
      setRefresh({});
      onRefreshed();
    } catch (error) {
      setRefresh({ error: messageOf(error) });
    }
  };
  const text = `MAT reads a copy of the sources that is ${age(Date.now() - made)} old.`;
  const detail = differs ? "Its number of answers differs, so the sources have probably changed since." : undefined;
  const hint = admin ? undefined : "An administrator can refresh it.";
  return (
    <>
      <Alert message={{ severity: "NOTICE", code: "", text, detail, hint }}>
        {admin && (
          <button type="button" class="link" disabled={refresh.busy} onClick={start}>
            {refresh.busy ? "Refreshing…" : "Refresh the copy"}
          </button>
        )}
      </Alert>
      {refresh.error && <Alert message={refresh.error} />}
    </>
  );
}
