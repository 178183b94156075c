import { expect, test } from "vitest";
import { findLayout, rowWith } from "./table-layout.ts";

const read = (rows: string) => findLayout(`prompt, target\n${rows}\n`, "a.csv", [rowWith(["prompt", "target"])]);

test("under a padded header, a cell that may have lost its own first space is named", () => {
  expect(read("Hi, Blue\nTell me,  Once")?.warnings).toEqual([expect.stringMatching(/^a\.csv, line 3: .* in quotes/)]);
});

test.each([
  ['Tell me, " Once"', " Once"],
  ["Hi,     Once", "Once"],
  ['"Well,  then", Once', "Once"],
])("%j is not ambiguous there", (row, target) => {
  expect(read(row)).toMatchObject({ rows: [{ cells: [expect.any(String), target] }], warnings: [] });
});
