import { test } from "vitest";
import { expectShipped, FIELD } from "./support/reference-results.ts";

test.each([
  ["random_valid", { methods: FIELD }, 940],
  ["random_tuned_valid", {}, 140],
])("the shipped results of %s are complete, and are those of today's methods", expectShipped);
