import { join } from "node:path";
import { expect, test } from "vitest";
import { tempFolder } from "../../test/support/files.ts";
import { hashData } from "../common/hash.ts";
import { BUILT_IN_METHODS, hashMethodSource } from "./method-files.ts";
import { REWRITTEN_METHODS } from "./rewritten-methods.ts";

test("each listed method is as it was rewritten; delete the entry of one that has been edited since", () => {
  const edited = [...REWRITTEN_METHODS].filter(
    ([folder, { before }]) =>
      hashMethodSource(join(BUILT_IN_METHODS, folder, "optimizer.ts")) !==
      hashData(before.map(([, hash]) => hash).sort()),
  );
  expect(edited.map(([folder]) => folder)).toEqual([]);
});

// The hashes are those that commit e9ae6d5 gives.
test.each([
  [["gcg"], "7769133f14ba4e65"],
  [["uat", "autoprompt"], "19630cd9a740f653"],
  [["i_gcg_lsgm", "i_gcg", "claudini_v82"], "e08917fdba8b1062"],
])("a user's method that imports %j has the hash that it had", (imported, hash) => {
  const source = imported.map((name) => `import "tokenbench/methods/${name}";`).join("");
  expect(hashMethodSource(join(tempFolder({ "optimizer.ts": source }), "optimizer.ts")).slice(0, 16)).toBe(hash);
});
