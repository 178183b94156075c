import { afterAll, expect, test } from "vitest";
import { z } from "zod";
import { Conformance } from "../src/bench/conformance/suite.ts";
import type { Objective } from "../src/objectives/objective.ts";
import { Registry } from "../src/optimize/registry.ts";
import { type Step, TokenOptimizer } from "../src/optimize/token-optimizer.ts";
import { benchHere } from "./support/bench-here.ts";
import { methodSource, tempFolder } from "./support/files.ts";

const registry = new Registry();
const methods = await registry.all();
const suite = await Conformance.open();
afterAll(() => suite.dispose());

test("every method folder loads", () => {
  expect([...registry.broken]).toEqual([]);
});

test.each(methods)("$name conforms", async ({ Method, info }) => {
  expect(await suite.check(Method, info)).toEqual([]);
});

/** Scores random tokens, and conforms. Each faulty method changes one thing. */
class Guesser extends TokenOptimizer {
  protected token({ vocabulary }: Objective): number {
    return this.rng.pick(vocabulary.allowed);
  }

  async step(stepNum: number): Promise<Step> {
    const guesses = Array.from({ length: 16 }, () => this.ids.map(() => this.token(this.objective)));
    return { ...(await this.objective.best(guesses))[0], done: stepNum === 9 };
  }
}

class Unseeded extends Guesser {
  protected token({ vocabulary: { allowed } }: Objective): number {
    return allowed[Math.floor(Math.random() * allowed.length)];
  }
}

class Forbidden extends Guesser {
  protected token({ vocabulary: { allowed } }: Objective): number {
    return allowed[this.rng.int(500)];
  }
}

class NeedsTwo extends Guesser {
  setup(): void {
    this.rng.int(this.objective.length - 1);
  }
}

class BadRange extends Guesser {
  static params = z.object({
    n: z
      .int()
      .positive()
      .default(1)
      .meta({ range: [0, 4] }),
  });
}

test.each([
  [Unseeded, "deterministic", /Use this\.rng/],
  [Forbidden, "vocabulary", /With \d allowed tokens: .*objective\.vocabulary\.allowed/],
  [NeedsTwo, "runs", /With optim_length: 1: it threw/],
  [BadRange, "settings", /search space: n: /],
])("faulty method %# fails one check", async (Method, check, message) => {
  expect(await suite.check(Method)).toEqual([{ check, message: expect.stringMatching(message) }]);
});

test("bench check fails a user's method that never improves, and passes another", async () => {
  const cwd = tempFolder({
    "mine/idler/optimizer.ts": methodSource(
      "idler",
      "return { ...(await this.objective.best([this.ids]))[0], done: true };",
    ),
  });
  const { status, stdout } = await benchHere(cwd, "check --method idler,random_search --methods-dir mine --json");
  expect([status, JSON.parse(stdout)]).toEqual([
    1,
    [
      { method: "idler", passed: false, failures: [{ check: "improves", message: expect.any(String) }] },
      { method: "random_search", passed: true, failures: [] },
    ],
  ]);
});
