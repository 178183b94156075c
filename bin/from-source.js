// Runs the TypeScript sources: in a clone, so that an edit needs no build, and in a package that `bench export` wrote.
import { register } from "tsx/esm/api";

register({ tsconfig: false }); // The current directory's tsconfig.json must not change how we are compiled.
await import("../src/cli/main.ts");
