import { existsSync } from "node:fs";
import { register } from "node:module";
import { join } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import { below } from "../files/paths.ts";
import type { HookData } from "./import-hooks.js";
import { IS_BUILT, IS_CLONE, PACKAGE_ROOT } from "./root.ts";

const USES_BUILT_METHODS = IS_BUILT && !IS_CLONE;
/** The folder that holds the running `src/`: the package's root, or its build. */
const RUNNING = new URL("../../..", import.meta.url);

/** The JavaScript of a method or an environment that ships with the package. */
function builtFormOf(file: string): string | undefined {
  const inside = USES_BUILT_METHODS ? below(PACKAGE_ROOT, file) : undefined;
  if (!inside || !/^(methods|environments)[\\/]/.test(inside)) return undefined;
  const built = join(fileURLToPath(RUNNING), inside.replace(/\.ts$/, ".js"));
  return existsSync(built) ? built : undefined;
}

async function startLoader(): Promise<void> {
  // Our sources are running under the loader already. The current directory's tsconfig.json must not change a method.
  if (IS_BUILT) (await import("tsx/esm/api")).register({ tsconfig: false });
  const data: HookData = {
    importer: import.meta.url,
    api: { folder: `${RUNNING}src/`, ending: IS_BUILT ? ".js" : ".ts" },
    methods: USES_BUILT_METHODS
      ? { folder: `${RUNNING}methods/`, ending: ".js" }
      : { folder: pathToFileURL(join(PACKAGE_ROOT, "methods/")).href, ending: ".ts" },
  };
  register("./import-hooks.js", import.meta.url, { data });
}

let loader: Promise<void> | undefined;

/** Imports a TypeScript file from anywhere on disk. It gets this copy of tokenbench, and of zod. */
export async function importUserModule(file: string): Promise<Record<string, unknown>> {
  const built = builtFormOf(file);
  if (!built) {
    loader ??= startLoader();
    await loader;
  }
  return import(pathToFileURL(built ?? file).href);
}
