/**
 * Vitest's global setup for `npm test`. Loading hundreds of modules through tsx is half of what a short command costs,
 * so the tests start it from a bundle of today's sources, which runs as an installed package does. Most interop tests
 * and the shell blocks of the docs start bin/bench.js.
 */
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join, relative } from "node:path";
import { pathToFileURL } from "node:url";
import { build, type Plugin } from "esbuild";
import type { TestProject } from "vitest/node";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";

const below = (folder: string, ending: string) =>
  readdirSync(join(PACKAGE_ROOT, folder), { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(ending) && !path.endsWith(".test.ts"))
    .map((path) => join(PACKAGE_ROOT, folder, path));

/** The modules that are loaded by their paths. */
function entryPoints(): string[] {
  const doors = ["cli/main.ts", "index.ts", "envs/index.ts", "rewards/index.ts"].map((path) =>
    join(PACKAGE_ROOT, "src", path),
  );
  const ofChildren = below("src", ".ts").flatMap((file) => {
    const calls = readFileSync(file, "utf8").matchAll(/moduleBeside\(\s*import\.meta\.url,\s*"(.+?)"/g);
    return [...calls].map(([, name]) => join(dirname(file), `${name}.ts`));
  });
  const scripts = below("src", ".js").filter((file) => !existsSync(file.replace(/js$/, "ts")));
  return [
    ...new Set([
      ...doors,
      ...ofChildren,
      ...scripts,
      ...below("methods", "optimizer.ts"),
      ...below("environments", ".ts"),
    ]),
  ];
}

/**
 * Each module takes itself for a file in `folder`, whichever chunk it is in, and the package for an installed one. Only
 * the import hooks must be told the real chunk that imports users' files.
 */
export const placedIn = (folder: string): Plugin => ({
  name: "placed",
  setup: ({ onLoad }) =>
    onLoad({ filter: /\.ts$/ }, ({ path }) => {
      const built = join(folder, relative(PACKAGE_ROOT, path).replace(/ts$/, "js"));
      const meta = JSON.stringify({ url: pathToFileURL(built), dirname: dirname(built) });
      const contents = readFileSync(path, "utf8")
        .replace(/(?<!importer: )\bimport\.meta(?=\.)/g, () => `(${meta})`)
        .replace(/(?<=^export const PACKAGE_ROOT: string = ).*/m, () => JSON.stringify(PACKAGE_ROOT))
        .replace(/(?<=^export const IS_CLONE: boolean = ).*/m, "false");
      return { contents, loader: "ts" };
    }),
});

/** A plugin of Vite, by which the code under test starts its child processes from the bundle too. */
export const bundledChildren = {
  name: "bundled-children",
  enforce: "pre" as const,
  transform(code: string, path: string) {
    if (!path.endsWith("src/common/package/root.ts")) return undefined;
    const sources = JSON.stringify(pathToFileURL(join(PACKAGE_ROOT, "src/")));
    const bundle = 'new URL("..", pathToFileURL(process.env.BUNDLED_BENCH)).href';
    return code
      .replace("{ fileURLToPath }", "{ fileURLToPath, pathToFileURL }")
      .replace("new URL(name + EXTENSION, url)", () => `new URL(name + ".js", url.replace(${sources}, ${bundle}))`);
  },
};

export default async function setup(project: TestProject) {
  if (project !== project.vitest.getRootProject()) return; // The other projects inherit this file, and share its bundle.
  const cache = join(PACKAGE_ROOT, "node_modules/.cache"); // From here, the bundle finds our dependencies.
  mkdirSync(cache, { recursive: true });
  const folder = mkdtempSync(join(cache, "tokenbench-"));
  writeFileSync(join(folder, "package.json"), '{ "type": "module" }');
  const bundle = async () => {
    await build({
      entryPoints: entryPoints(),
      outbase: PACKAGE_ROOT,
      outdir: folder,
      bundle: true,
      splitting: true,
      packages: "external",
      format: "esm",
      platform: "node",
      target: "node20",
      keepNames: true,
      inject: [join(import.meta.dirname, "sparing.js")],
      plugins: [placedIn(folder)],
    });
  };
  await bundle();
  project.onTestsRerun(bundle);
  process.env.BUNDLED_BENCH = join(folder, "src/cli/main.js");
  return () => rmSync(folder, { recursive: true, force: true });
}
