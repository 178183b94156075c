import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pythonWith } from "../../scripts/python-env.ts";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { runCommand } from "../../src/common/processes/command.ts";
import { tempFile } from "./files.ts";

/** Runs a script of python/reference/ that reads its cases from one JSON file, and writes its values to another. */
export async function referenceValues<T>(script: string, cases: unknown): Promise<T> {
  const given = tempFile("cases.json", JSON.stringify(cases));
  const command = [await pythonWith("torch"), join(PACKAGE_ROOT, "python/reference", script), given, `${given}.out`];
  await runCommand(command, { install: "" });
  return JSON.parse(readFileSync(`${given}.out`, "utf8"));
}
