import { createRequire } from "node:module";
import { join } from "node:path";
import { PACKAGE_ROOT } from "./root.ts";

/** Our package.json. */
export const MANIFEST: { version: string; description: string; files: string[] } = createRequire(import.meta.url)(
  join(PACKAGE_ROOT, "package.json"),
);
