import { expect, test } from "vitest";
import { toyTask } from "../../test/support/toy-task.ts";
import { about } from "../../test/support/watch-relaxed.ts";
import { Calculator } from "../objectives/formulas/calculator.ts";
import { Formula } from "../objectives/formulas/formula.ts";
import { adamMove, adamStep, lastAdamMove, newAdam } from "./adam.ts";

test("the first step is the step size, and the second follows the corrected moments", () => {
  const [adam, values] = [newAdam(3), new Float32Array(3)];
  adamStep(adam, values, Float32Array.of(1, -50, 0), 0.1);
  expect([...values]).toEqual(about([-0.1, 0.1, 0]));
  // In the first entry, m̂ = (0.09 - 0.1) / 0.19 = -1/19 and v̂ = 1.
  adamStep(adam, values, Float32Array.of(-1, -50, 0), 0.1);
  expect([...values]).toEqual(about([-0.1 + 0.1 / 19, 0.2, 0]));
});

test("as a formula it takes the same steps, and step 1 forgets the moments", async () => {
  const calculator = new Calculator(toyTask());
  const moved = async (gradient: number[], step: number) => {
    const { move, keep } = adamMove(Formula.of(gradient), step, 0.1);
    const { now } = await calculator.prepare({ now: move }, keep)();
    expect(await calculator.prepare({ now: lastAdamMove(step, 0.1) })()).toEqual({ now });
    return [...now.data];
  };
  expect(await moved([1, -50, 0], 1)).toEqual(about([0.1, -0.1, 0]));
  expect(await moved([-1, -50, 0], 2)).toEqual(about([-0.1 / 19, -0.1, 0]));
  expect(await moved([-1, 3, 0], 1)).toEqual(about([-0.1, 0.1, 0]));
});
