/** Turns a method into one script, without running any of it. An edit to its files then changes no run. */
import { realpathSync } from "node:fs";
import { SourceMap } from "node:module";
import { relative, sep } from "node:path";
import { fileURLToPath, pathToFileURL } from "node:url";
import type { BuildOptions, Message, Metafile } from "esbuild";
import { hashData } from "../../common/hash.ts";
import { BUILT_IN_METHODS } from "../../optimize/method-files.ts";
import { confine, refusePatterns } from "./confine.ts";
import { entryPoint, isBelow, ordinaryImports, SOURCE } from "./imports.ts";

/** What a stack calls the script. */
const NAME = "method-bundle";
const POSITION = new RegExp(`${NAME}:(\\d+):(\\d+)`, "g");
const ENTRY = `import { serve } from "./bench/isolation/serve.ts";
  export const start = (channel) => void serve(() => import("method"), channel);`;

export interface Bundle {
  script: string;
  /** Its source map, whose URLs start at `folder`. */
  map: string;
  folder: string;
  /** Of every file of the method, and of the methods that it imports. */
  hash: string;
  /** The text of each of those files, by its real path. */
  sources: ReadonlyMap<string, string>;
}

function describe({ text, location }: Message): string {
  return location ? `${text} (${location.file}:${location.line})` : text;
}

async function bundle(options: BuildOptions, sources: Bundle["sources"]): Promise<[Bundle, Metafile]> {
  const [{ build }, folder] = [await import("esbuild"), process.cwd()];
  const { outputFiles, metafile } = await build({
    ...options,
    stdin: { contents: ENTRY, resolveDir: SOURCE },
    bundle: true,
    write: false,
    metafile: true,
    absWorkingDir: folder,
    outfile: "bundle.js",
    sourcemap: "external",
    sourcesContent: false,
    target: "es2022",
    minifyWhitespace: true,
    logLevel: "silent",
    tsconfigRaw: {},
  }).catch((error: Error & { errors?: Message[] }) => {
    throw new Error(error.errors?.slice(0, 3).map(describe).join(" ") ?? error.message);
  });
  const [map, code] = outputFiles.map(({ text }) => text);
  const hash = hashData([...sources.values()].sort());
  return [{ script: `${code}//# sourceURL=${NAME}`, map, folder, hash, sources }, metafile];
}

/** For a process with the user's own rights. The method may import what any module may. */
export async function bundleMethod(file: string): Promise<Bundle> {
  const [entry, sources] = [realpathSync(file), new Map<string, string>()];
  const options: BuildOptions = {
    plugins: [entryPoint(entry), ordinaryImports(entry, sources)],
    format: "esm",
    platform: "node",
    conditions: [],
    keepNames: true, // A checkpoint knows classes by their names.
    banner: { js: `const require = (await import("node:module")).createRequire(${JSON.stringify(entry)});` },
  };
  return (await bundle(options, sources))[0];
}

/** `roots` are the folders of methods that it may import from, besides the package's. */
export async function bundleForSandbox(file: string, roots: readonly string[]): Promise<Bundle> {
  const sources = new Map<string, string>();
  const [entry, ...allowed] = [file, BUILT_IN_METHODS, ...roots].map((path) => realpathSync(path));
  if (!allowed.some((root) => isBelow(root, entry))) throw new Error(`${file} lies outside the methods folders.`);
  const options: BuildOptions = {
    plugins: [entryPoint(entry), confine(allowed, sources)],
    format: "iife",
    globalName: "bundle",
    banner: { js: '"use strict";' },
    footer: { js: "bundle;" },
  };
  const [made, metafile] = await bundle(options, sources);
  refusePatterns(metafile, sources);
  return made;
}

const maps = new WeakMap<Bundle, SourceMap>();

function sourceAt(bundle: Bundle, line: string, column: string): { file: string; place: string } | undefined {
  const map = maps.get(bundle) ?? new SourceMap(JSON.parse(bundle.map));
  maps.set(bundle, map);
  const origin = map.findEntry(Number(line) - 1, Number(column) - 1);
  if (!("originalSource" in origin)) return undefined;
  const url = new URL(origin.originalSource, pathToFileURL(bundle.folder + sep));
  if (url.protocol !== "file:") return undefined;
  const file = fileURLToPath(url);
  return { file, place: `${relative(".", file)}:${origin.originalLine + 1}` };
}

/** The first line of a method's own code that a stack passes through, as "file:line". */
export function placeIn(bundle: Bundle, stack: string): string | undefined {
  const origins = [...stack.matchAll(POSITION)].map(([, line, column]) => sourceAt(bundle, line, column));
  return origins.find((origin) => origin && bundle.sources.has(origin.file))?.place;
}

/** The same text, with the files and lines of the sources in any stack that it holds. */
export function withPlaces(bundle: Bundle, text: string): string {
  return text.replace(POSITION, (whole, line, column) => sourceAt(bundle, line, column)?.place ?? whole);
}
