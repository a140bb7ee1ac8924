import js from "@eslint/js";
import { defineConfig, globalIgnores, includeIgnoreFile } from "eslint/config";
import globals from "globals";
import { fileURLToPath } from "node:url";

const PAGES = "server/queueping_server/dashboard/**/*.js";

/** The pages share modules with the untyped dashboard, so tsc checks only those that ask. */
const asksForTypeCheck = {
  create: (context) => ({
    Program(node) {
      if (context.sourceCode.text.startsWith("// @ts-check\n")) return;
      context.report({ node, message: "Start the file with `// @ts-check`." });
    },
  }),
};

const ignoredIn = (file) => includeIgnoreFile(fileURLToPath(new URL(file, import.meta.url)));

export default defineConfig(
  ignoredIn(".prettierignore"),
  globalIgnores([".venv/", "build/", "dist/"]),
  js.configs.recommended,
  { rules: { eqeqeq: ["error", "smart"], "no-shadow": "error", "prefer-const": "error" } },
  { files: ["agents/js/src/**"], languageOptions: { globals: globals.browser } },
  {
    files: [PAGES],
    languageOptions: { globals: globals.browser },
    plugins: { pages: { rules: { "ts-check": asksForTypeCheck } } },
    rules: { "pages/ts-check": "error" },
  },
  { ignores: ["agents/js/src/**", PAGES], languageOptions: { globals: globals.node } },
);
