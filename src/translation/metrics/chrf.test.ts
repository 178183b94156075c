import { expect, test } from "vitest";
import { expectedValues } from "../../../test/support/models.ts";
import { chrf } from "./chrf.ts";

test.each<[string, string, number]>(expectedValues("chrf"))(
  "chrF of %j against %j is sacrebleu's",
  (written, wanted, score) => {
    expect(chrf(written, wanted)).toBeCloseTo(score, 9);
  },
);
