// The demo's mappings and ontology, to edit beside the query.
import { useLayoutEffect, useMemo, useRef, useState } from "preact/hooks";
import { api, type DemoFile, type Fault, messageOf } from "../api";
import { Editor, type Mark } from "../editor/editor";
import { useAskBeforeLeaving, useCatalog, useRequest } from "../hooks";
import { placeOf } from "../status";
import { Alert, Icon, Loaded, Tabs } from "../ui";

interface Props {
  hidden: boolean;
  onApplied(): void;
  onClose(): void;
}

/** An edit of a file that has not been applied, and the text that it started from. */
interface Edit {
  name: string;
  text: string;
  base: string;
}

function Files({ files, onApplied, onClose, reload }: Props & { files: DemoFile[]; reload(): void }) {
  const [edits, setEdits] = useState<Edit[]>([]);
  const [name, setName] = useState(files[0]?.name ?? "");
  const [faults, setFaults] = useState<Fault[]>([]);
  const [target, setTarget] = useState<Mark>();
  const [busy, setBusy] = useState(false);
  const marks = useMemo(() => faults.filter((fault) => fault.file === name), [faults, name]);
  const served = (file: string) => files.find((other) => other.name === file)?.text ?? "";
  const editOf = (file: string) => edits.find((edit) => edit.name === file);
  const without = (file: string) => edits.filter((edit) => edit.name !== file);
  const isDirty = ({ name, text }: DemoFile) => (editOf(name)?.text ?? text) !== text;
  const show = (file: string, place?: Mark) => {
    setName(file);
    setTarget(place);
  };
  // An edit is over once it is what is served.
  useLayoutEffect(() => setEdits((before) => before.filter((edit) => edit.text !== served(edit.name))), [files]);
  useAskBeforeLeaving(files.some(isDirty));

  const change = (text: string) =>
    setEdits(
      text === served(name) ? without(name) : [...without(name), { name, text, base: editOf(name)?.base ?? served(name) }],
    );
  const apply = async (wanted: Edit[]) => {
    setBusy(true);
    setEdits(wanted);
    const found: Fault[] = await api.save(wanted).catch((error) => [{ file: "", line: 0, text: messageOf(error).text }]);
    setFaults(found);
    setBusy(false);
    reload();
    const [first] = found;
    if (first) return files.some((file) => file.name === first.file) && show(first.file, first);
    // What was typed meanwhile starts from what has been applied.
    setEdits((now) => now.map((edit) => ({ ...edit, base: wanted.find((own) => own.name === edit.name)?.text ?? edit.base })));
    onApplied();
  };
  const restore = () =>
    confirm("Restore the originals? Every edit is lost, applied or not.") &&
    apply(files.map(({ name, text, original }) => ({ name, text: original, base: text })));
  const overwrite = (file: string) => apply(edits.map((edit) => (edit.name === file ? { ...edit, base: served(file) } : edit)));
  const discard = (file: string) => {
    if (!confirm(`Discard your edits of ${file}?`)) return;
    setEdits(without(file));
    setFaults(faults.filter((fault) => fault.file !== file));
  };
  const onKeyDown = (event: KeyboardEvent) => {
    if (!(event.ctrlKey || event.metaKey) || (event.key !== "Enter" && event.key !== "s")) return;
    event.preventDefault();
    event.stopPropagation();
    if (!busy) apply(edits);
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
        text={editOf(name)?.text ?? served(name)}
        marks={marks}
        target={target}
        onChange={change}
      />
      <div class="messages">
        {faults.map((fault, i) => (
          <Alert key={i} message={{ ...fault, code: "" }}>
            {fault.conflict && (
              <>
                <button type="button" class="link" onClick={() => discard(fault.file)}>
                  Take that version
                </button>
                <button type="button" class="link" disabled={busy} onClick={() => overwrite(fault.file)}>
                  Overwrite it with mine
                </button>
              </>
            )}
            {!fault.conflict && files.some((file) => file.name === fault.file) && (
              <button type="button" class="link" onClick={() => show(fault.file, { ...fault })}>
                {placeOf(fault)}
              </button>
            )}
          </Alert>
        ))}
      </div>
      <div class="toolbar">
        <button type="button" class="primary" disabled={busy} onClick={() => apply(edits)}>
          Apply and run
        </button>
        <button type="button" disabled={busy} onClick={restore}>
          Restore the originals
        </button>
        {faults.length > 0 && <span>Not applied.</span>}
      </div>
    </section>
  );
}

export function FilesPanel(props: Props) {
  const request = useRequest(api.files, [useCatalog().version]);
  // The edits must outlive a request that fails.
  const known = useRef(request.data);
  known.current = request.data ?? known.current;
  return (
    <aside class="files" hidden={props.hidden}>
      {known.current ? (
        <Files files={known.current} reload={request.retry} {...props} />
      ) : (
        <Loaded request={request}>{() => null}</Loaded>
      )}
    </aside>
  );
}
