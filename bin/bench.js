#!/usr/bin/env node
// An installed package runs its built JavaScript. A clone runs its sources.
import { existsSync, readFileSync } from "node:fs";

const exists = (/** @type {string} */ path) => existsSync(new URL(path, import.meta.url));
const [isClone, built] = [exists("../scripts/install.js"), "../dist/src/cli/main.js"];
if (isClone && !exists("../node_modules")) await import("../scripts/install.js");

if (process.argv.length === 3 && ["--help", "-h"].includes(process.argv[2])) {
  // The loader alone takes 200 ms. A test keeps this file the same as what `bench help` prints.
  console.log(readFileSync(new URL("help.txt", import.meta.url), "utf8").trimEnd());
} else if (isClone) {
  await import("./from-source.js");
} else if (exists(built)) {
  await import(built);
} else {
  console.error(
    "error: tokenbench was installed without its build. Install it from the git URL without --ignore-scripts.",
  );
  process.exitCode = 2;
}
