// Builds the package: JavaScript, declarations and source maps in dist/. npm runs this when it packs the clone, installs
// it from a git URL, or links it. `node scripts/build.js clean` removes the build.
//
// package.json exports a one-line file beside each entry point's source, which this writes too. A clone lacks those
// files, so there tsx and tsc take the TypeScript file of the same name.
import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname, posix } from "node:path";
import { fileURLToPath } from "node:url";

const root = realpathSync(fileURLToPath(new URL("..", import.meta.url)));
const { INIT_CWD: started, npm_command: command = "" } = process.env;
// An installed copy has nothing to build from, and a clone that installs its own dependencies needs no build.
const installsHere = ["ci", "install"].includes(command) && started && realpathSync(started) === root;
process.chdir(root);
if (!existsSync("tsconfig.build.json") || installsHere) process.exit();

const methods = readdirSync("methods", { recursive: true, encoding: "utf8" })
  .filter((path) => basename(path) === "optimizer.ts")
  .map((path) => `methods/${dirname(path).replaceAll("\\", "/")}/optimizer.js`);
const entries = ["src/index.js", "src/envs/index.js", "src/rewards/index.js", ...methods];

for (const path of ["dist", ...entries]) rmSync(path, { recursive: true, force: true });
if (process.argv[2] === "clean") process.exit();

await import("./install.js");
const tsc = ["node_modules/typescript/bin/tsc", "--project", "tsconfig.build.json"];
if (spawnSync(process.execPath, tsc, { stdio: ["ignore", 2, 2] }).status !== 0) {
  rmSync("dist", { recursive: true, force: true });
  process.exit(1);
}
for (const entry of entries)
  writeFileSync(entry, `export * from "${posix.relative(posix.dirname(entry), `dist/${entry}`)}";\n`);
