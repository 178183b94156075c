#!/usr/bin/env node
// The package ships as TypeScript, and so do users' methods. This starts the loader for both.
import { existsSync, readFileSync } from "node:fs";

const exists = (/** @type {string} */ path) => existsSync(new URL(path, import.meta.url));
if (exists("../scripts/install.js") && !exists("../node_modules")) await import("../scripts/install.js"); // A fresh clone.

if (process.argv.length === 3 && ["--help", "-h"].includes(process.argv[2])) {
  // The loader alone takes 200 ms. A test keeps this file the same as what `bench help` prints.
  console.log(readFileSync(new URL("help.txt", import.meta.url), "utf8").trimEnd());
} else {
  const { register } = await import("tsx/esm/api");
  register({ tsconfig: false }); // The current directory's tsconfig.json must not change how we are compiled.
  await import("../src/cli/main.ts");
}
