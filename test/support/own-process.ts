/** Most test files share a process, and so load the engine once. This finds those that cannot. */
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";

/** Mocking a module, or changing the clock, the folder or the console, whose warnings come once. */
const CHANGES_PROCESS = /\bvi\.(mock|stubGlobal|useFake)|spyOn\((console|process|globalThis)|process\.chdir/;
const PUTS_BACK = "test/support/bench-here.ts";

const read = (path: string) => readFileSync(join(PACKAGE_ROOT, path), "utf8");
const sourcesIn = (folder: string) =>
  readdirSync(join(PACKAGE_ROOT, folder), { recursive: true, encoding: "utf8" })
    .filter((path) => path.endsWith(".ts"))
    .map((path) => `${folder}/${path.replaceAll("\\", "/")}`);

/** The test files below these folders that change their process, themselves or by what they import from here. */
export function needingOwnProcess(folders: string[]): string[] {
  const helpers = sourcesIn("test/support").filter((path) => path !== PUTS_BACK && CHANGES_PROCESS.test(read(path)));
  const changes = (text: string) =>
    CHANGES_PROCESS.test(text) || helpers.some((path) => text.includes(path.slice("test".length)));
  return folders.flatMap(sourcesIn).filter((path) => /(?<!interop\/.*)\.test\.ts$/.test(path) && changes(read(path)));
}
