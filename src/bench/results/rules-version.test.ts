import { expect, test } from "vitest";
import { rulesInFingerprint, rulesOf } from "./rules-version.ts";

const universal = (rows: object) => ({ input_spec: { source: { type: "file", universal: rows } } });

test.each([{ filter_retok: true }, { final_input: "text" }, universal({ train: [0], test: [1] })])(
  "a result of version 1 on %j is stale, and a new run has another fingerprint",
  (task) => {
    expect([rulesOf(1, task), rulesOf(2, task), rulesInFingerprint(task)]).toEqual([1, 2, { rules_version: 2 }]);
  },
);

test.each([{ filter_retok: false, final_input: "tokens" }, universal({ train: [0] })])(
  "on %j it still counts",
  (task) => {
    expect([rulesOf(1, task), rulesOf(3, task), rulesInFingerprint(task)]).toEqual([2, 3, {}]);
  },
);
