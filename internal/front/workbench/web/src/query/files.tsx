// The demo's mappings and ontology, to edit beside the query.
import { useMemo, useState } from "preact/hooks";
import { api, type DemoFile, type Fault, messageOf } from "../api";
import { Editor, type Mark } from "../editor/editor";
import { useRequest } from "../hooks";
import { Alert, Icon, Loaded, Tabs } from "../ui";

interface Props {
  hidden: boolean;
  onApplied(): void;
  onClose(): void;
}

const textsOf = (files: DemoFile[], key: "text" | "original") => Object.fromEntries(files.map((file) => [file.name, file[key]]));

function Files({ files, onApplied, onClose }: Props & { files: DemoFile[] }) {
  const [served, setServed] = useState(() => textsOf(files, "text"));
  const [drafts, setDrafts] = useState(served);
  const [name, setName] = useState(files[0]?.name ?? "");
  const [faults, setFaults] = useState<Fault[]>([]);
  const [target, setTarget] = useState<Mark>();
  const [busy, setBusy] = useState(false);
  const marks = useMemo(() => faults.filter((fault) => fault.file === name), [faults, name]);
  const isDirty = (file: DemoFile) => drafts[file.name] !== served[file.name];
  const show = (file: string, place?: Mark) => {
    setName(file);
    setTarget(place);
  };

  const apply = async (texts: Record<string, string>) => {
    setBusy(true);
    setDrafts(texts);
    const found = await api
      .save(Object.entries(texts).map(([name, text]) => ({ name, text })))
      .catch((error) => [{ file: "", line: 0, text: messageOf(error).text }]);
    setFaults(found);
    setBusy(false);
    const [first] = found;
    if (first) return first.file in texts && show(first.file, first);
    setServed(texts);
    onApplied();
  };
  const onKeyDown = (event: KeyboardEvent) => {
    if (!(event.ctrlKey || event.metaKey) || (event.key !== "Enter" && event.key !== "s")) return;
    event.preventDefault();
    event.stopPropagation();
    if (!busy) apply(drafts);
  };

  return (
    <section aria-label="The demo's files" onKeyDown={onKeyDown}>
      <div class="tabbar">
        <Tabs
          label="Files"
          class="tabs"
          tabs={files.map((file) => [file.name, isDirty(file) ? `${file.name} •` : file.name] as const)}
          selected={name}
          onSelect={show}
        />
        <span class="spacer" />
        <button type="button" class="quiet" aria-label="Close the files" onClick={onClose}>
          <Icon name="close" />
        </button>
      </div>
      <Editor
        key={name}
        label={name}
        syntax={name.endsWith(".ttl") ? "turtle" : "yaml"}
        text={drafts[name] ?? ""}
        marks={marks}
        target={target}
        onChange={(text) => setDrafts((before) => ({ ...before, [name]: text }))}
      />
      <div class="messages">
        {faults.map((fault, i) => (
          <Alert key={i} message={{ ...fault, code: "" }}>
            {fault.file in drafts && (
              <button type="button" class="link" onClick={() => show(fault.file, { ...fault })}>
                {fault.line ? `${fault.file}, line ${fault.line}` : fault.file}
              </button>
            )}
          </Alert>
        ))}
      </div>
      <div class="toolbar">
        <button type="button" class="primary" disabled={busy} onClick={() => apply(drafts)}>
          Apply and run
        </button>
        <button type="button" disabled={busy} onClick={() => apply(textsOf(files, "original"))}>
          Restore the originals
        </button>
        {faults.length > 0 && <span>Not applied.</span>}
      </div>
    </section>
  );
}

export function FilesPanel(props: Props) {
  const request = useRequest(api.files, []);
  return (
    <aside class="files" hidden={props.hidden}>
      <Loaded request={request}>{(files) => <Files files={files} {...props} />}</Loaded>
    </aside>
  );
}
