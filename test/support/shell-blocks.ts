/** Runs the commands that a page of the manual shows. */
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { BENCH, type Finished, start } from "./cli.ts";

export const readPage = (page: string): string => readFileSync(join(PACKAGE_ROOT, page), "utf8");

/** The lines of a page's `sh` blocks, without their comments. */
export function commandsOf(page: string): string[] {
  const lines = [...readPage(page).matchAll(/^```sh\n(.*?)^```/gms)].flatMap(([, block]) => block.trim().split("\n"));
  return lines.map((line) => line.replace(/ +# .*/, ""));
}

/** It must succeed. `npx bench` and `npx tsx` are this clone's, wherever `cwd` is. */
export async function runLine(cwd: string, line: string, env = {}): Promise<Finished> {
  const own = line
    .replace(/^npx bench/, ["node", ...BENCH.map((word) => `'${word}'`)].join(" "))
    .replace(/^npx tsx/, '"$CLONE/node_modules/.bin/tsx" --tsconfig "$CLONE/tsconfig.json"');
  const finished = await start("sh", ["-c", own], cwd, { ...env, CLONE: PACKAGE_ROOT }).finished;
  expect(finished.status, `${line}\n${finished.stderr}`).toBe(0);
  return finished;
}
