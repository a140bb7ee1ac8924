// Makes the /client.js that servers serve. It is committed, so that installing them needs no Node.
// With --check, fails if the committed file is not what the source makes.

import { build } from "esbuild";
import { readFile, writeFile } from "node:fs/promises";

const BUNDLE = new URL("../../server/queueping_server/dashboard/client.min.js", import.meta.url);

const { outputFiles } = await build({
  absWorkingDir: import.meta.dirname,
  entryPoints: ["src/client.js"],
  banner: { js: "// queueping's client, made from agents/js/src by `make js`. MIT licence." },
  bundle: true,
  format: "esm",
  minify: true,
  target: "es2022",
  write: false,
});
const [{ text }] = outputFiles;

if (!process.argv.includes("--check")) {
  await writeFile(BUNDLE, text);
} else if (text !== (await readFile(BUNDLE, "utf8"))) {
  console.error("client.min.js is behind agents/js/src: run `make js`.");
  process.exitCode = 1;
}
