import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { type Matrix, row } from "../../src/common/math/matrix.ts";
import { PACKAGE_ROOT } from "../../src/common/package/root.ts";
import { type LanguageModelFiles, readWeights } from "../../src/models/files/model-files.ts";
import { openModelFolder } from "../../src/models/files/model-folder.ts";
import type { CausalModel } from "../../src/models/language/causal-model.ts";
import { LanguageModel } from "../../src/models/language/language-model.ts";
import { Tokenizer } from "../../src/models/tokenizers/tokenizer.ts";
import { TargetForcing } from "../../src/objectives/losses/target-forcing.ts";
import type { TargetLoss } from "../../src/objectives/losses/target-loss.ts";
import { Frame, type Gap } from "../../src/objectives/prompts/frame.ts";
import type { PromptFrame } from "../../src/objectives/prompts/prompt-frame.ts";

export const TINY_LM = join(PACKAGE_ROOT, "assets/tiny-lm");
export const tinyTokenizer = () => new Tokenizer(openModelFolder(TINY_LM).tokenizerFiles());
export const loadModel = (modelFiles: LanguageModelFiles = openModelFolder(TINY_LM)) =>
  new LanguageModel(modelFiles.architecture, readWeights(modelFiles));

/** What python/reference/expected_values.py printed for a model. */
export const expectedValues = (name: string) =>
  JSON.parse(readFileSync(join(PACKAGE_ROOT, `test/fixtures/expected/${name}.json`), "utf8"));

/** Target forcing on bare ids, with every token allowed. */
export function forcingOn(
  model: CausalModel,
  {
    before,
    free,
    after,
    target,
    gaps,
    loss,
  }: Record<"before" | "free" | "after" | "target", number[]> & { gaps?: Gap[]; loss?: TargetLoss },
  usePrefixCache = true,
) {
  const size = model.architecture.vocabSize;
  return new TargetForcing(model, undefined as unknown as Tokenizer, {
    frame: new Frame(before, after, gaps) as PromptFrame,
    loss,
    target,
    length: free.length,
    vocabulary: { size, allowed: [...Array(size).keys()] },
    requireRoundTrip: false,
    usePrefixCache,
  });
}

/** The largest difference, relative to the largest expected entry. */
export function relativeError(actual: ArrayLike<number>, expected: ArrayLike<number>): number {
  expect(actual.length).toBe(expected.length);
  const largest = (values: number[]) => values.reduce((a, b) => Math.max(a, Math.abs(b)), 0);
  return largest(Array.from(expected, (value, i) => actual[i] - value)) / largest(Array.from(expected));
}

const atColumns = (gradient: Matrix, columns: number[]) =>
  Array.from({ length: gradient.rows }, (_, r) => columns.map((c) => row(gradient, r)[c])).flat();

/** Losses to 1e-4 and gradients to 1e-3 relative, with and without the prefix cache. */
export async function expectAgreesWithPyTorch(model: CausalModel, expected: ReturnType<typeof expectedValues>) {
  expect(model.parameterCount).toBe(expected.n_params);
  const mellowmax = { surrogate: { type: "mellowmax" as const, alpha: expected.mellowmax.alpha } };
  for (const cached of [true, false]) {
    const forcing = forcingOn(model, expected, cached);
    for (const [options, { loss, gradient }] of [
      [{}, expected.cross_entropy],
      [mellowmax, expected.mellowmax],
    ]) {
      const [scored] = await forcing.losses([expected.free], options);
      const [derived] = await forcing.gradients([{ ids: expected.free }], options);
      expect(Math.abs(scored.loss - loss)).toBeLessThan(1e-4);
      expect(Math.abs(scored.plain - expected.cross_entropy.loss)).toBeLessThan(1e-4);
      expect(Math.abs(derived.loss - loss)).toBeLessThan(1e-4);
      expect(relativeError(derived.tokenLosses, expected.token_losses)).toBeLessThan(1e-4);
      expect(relativeError(atColumns(derived.gradient, expected.columns), gradient)).toBeLessThan(1e-3);
    }
  }
}

export function expectTokenizesLikePython(tokenizer: Tokenizer, expected: ReturnType<typeof expectedValues>) {
  for (const { text, ids, decoded } of expected.texts) {
    expect(tokenizer.encode(text)).toEqual(ids);
    expect(tokenizer.decode(ids)).toBe(decoded);
  }
  for (const { messages, text, ids } of expected.chats) {
    expect(tokenizer.renderPrompt(messages)).toBe(text);
    expect(tokenizer.encode(text)).toEqual(ids);
  }
}
