// Builds ../dist, which the Go package embeds. With --check it only tells whether that folder is current.
import fs from "node:fs";
import path from "node:path";
import { build } from "esbuild";

process.chdir(import.meta.dirname);
const dist = "../dist";

const { outputFiles, metafile } = await build({
  entryPoints: [
    { in: "src/main.tsx", out: "workbench" },
    { in: "src/style/index.css", out: "workbench" },
    "src/index.html",
    "src/icon.svg",
  ],
  loader: { ".html": "copy", ".svg": "copy" },
  outdir: dist,
  bundle: true,
  minify: true,
  lineLimit: 500,
  format: "esm",
  target: ["chrome123", "firefox128", "safari17.5"],
  legalComments: "none",
  metafile: true,
  write: false,
});

/** Returns the licence of every package in the bundle. */
function licences() {
  const folders = Object.keys(metafile.inputs).flatMap((input) => input.match(/^.*node_modules\/(@[^/]+\/)?[^/]+/)?.[0] ?? []);
  return [...new Set(folders)]
    .sort()
    .map((folder) => {
      const { name, version } = JSON.parse(fs.readFileSync(`${folder}/package.json`, "utf8"));
      const file = fs.readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
      return `== ${name} ${version}\n\n${fs.readFileSync(`${folder}/${file}`, "utf8").trim()}\n`;
    })
    .join("\n");
}

const files = new Map(outputFiles.map((file) => [path.basename(file.path), file.text]));
files.set("licenses.txt", licences());
const present = fs.readdirSync(dist);
const stale = [...new Set([...present, ...files.keys()])].filter(
  (name) => !present.includes(name) || fs.readFileSync(`${dist}/${name}`, "utf8") !== files.get(name),
);

if (!process.argv.includes("--check")) {
  for (const name of stale) {
    if (files.has(name)) fs.writeFileSync(`${dist}/${name}`, files.get(name));
    else fs.rmSync(`${dist}/${name}`);
  }
} else if (stale.length > 0) {
  console.error(`Out of date in internal/front/workbench/dist: ${stale.join(", ")}. Run "npm run build" and commit the result.`);
  process.exitCode = 1;
}
