import { join } from "node:path";
import { expect, test } from "vitest";
import { isPacked } from "../scripts/gpu-check/packed-files.ts";
import { tempFolder } from "./support/files.ts";

test("the GPU check's archive takes nothing that a build has left among the sources", () => {
  const files = ["src/index.ts", "src/index.js", "src/boot.js", "node_modules/a/b.js", "node_modules/a/b.ts"];
  const root = tempFolder(Object.fromEntries(files.map((file) => [file, ""])));
  expect(files.filter((file) => !isPacked(join(root, file)))).toEqual(["src/index.js"]);
});
