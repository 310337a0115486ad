import { readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";

import js from "@eslint/js";
import { analyze } from "eslint-scope";
import { parse } from "espree";
import globals from "globals";

const ECMA_VERSION = 2022;

/** A script's path, the names that it declares at its top, and those that it uses. */
function outline(path) {
  const options = { ecmaVersion: ECMA_VERSION, range: true };
  try {
    const top = analyze(parse(readFileSync(path, "utf8"), options), options).globalScope;
    const uses = top.through.map((reference) => reference.identifier.name);
    return { path, declares: [...top.set.keys()], uses };
  } catch {
    return { path, declares: [], uses: [] }; // ESLint reports the syntax error
  }
}

const scripts = ["sicd_core", "plugins"]
  .flatMap((top) => readdirSync(top, { recursive: true }).map((name) => join(top, name)))
  .filter((path) => path.endsWith(".js"))
  .map(outline);

/** The scripts of a folder run in one page, and so share their top-level names. */
function inItsPage({ path, declares }) {
  const others = scripts.filter((other) => other.path !== path && dirname(other.path) === dirname(path));
  const declared = others.flatMap((other) => other.declares).map((name) => [name, "writable"]);
  const used = declares.filter((name) => others.some((other) => other.uses.includes(name)));
  return {
    files: [path],
    languageOptions: { globals: { ...globals.browser, ...Object.fromEntries(declared) } },
    rules: {
      "no-unused-vars": ["error", { varsIgnorePattern: `^(${used.join("|").replaceAll("$", "\\$")})$` }],
      "no-redeclare": ["error", { builtinGlobals: false }],
    },
  };
}

export default [
  js.configs.recommended,
  {
    languageOptions: { ecmaVersion: ECMA_VERSION, sourceType: "script" },
    rules: {
      eqeqeq: ["error", "always", { null: "ignore" }],
      "no-var": "error",
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-new-func": "error",
      "no-restricted-properties": [
        "error",
        ...["innerHTML", "outerHTML", "insertAdjacentHTML"].map((property) => ({
          property,
          message: "Users' text stays text: build elements, and set textContent.",
        })),
      ],
    },
  },
  ...scripts.map(inItsPage),
];
