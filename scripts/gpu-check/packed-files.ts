import { existsSync } from "node:fs";

const UNUSED = /(\.test\.ts|\.d\.[cm]?ts|\.map|__pycache__)$/;

/** `npm install` in a clone puts such a file beside each entry point. It leads to `dist/`, which the archive lacks. */
const leadsToBuild = (path: string): boolean =>
  path.endsWith(".js") && !path.includes("node_modules") && existsSync(path.replace(/js$/, "ts"));

/** Whether a file of a folder that is packed goes into the archive. */
export const isPacked = (path: string): boolean => !UNUSED.test(path) && !leadsToBuild(path);
