/** Adversarial Translation Optimization (Kalikman et al. 2026, arXiv:2608.15932) of one sentence. */
import { z } from "zod";
import type { Contender } from "../../bench/contenders.ts";
import { Rng } from "../../common/rng.ts";
import type { LocalModel, SeededTerm, Term } from "../../objectives/text/term.ts";
import { runMethod } from "../../optimize/run-loop.ts";
import { RejectedError } from "../rejected-error.ts";
import { Draft, type EditRules } from "./draft.ts";
import { type Candidate, descent, TracedLoss } from "./lineage.ts";
import { type AugmentPreset, type Phase, tokensOf, weightsOf } from "./preset.ts";
import type { Protection } from "./protection.ts";
import { Sentence } from "./sentence.ts";
import { replacementsFor } from "./vocabulary.ts";

const MAX_CHARACTERS = 2000;
/** Draws for one random swap, before the control settles for fewer. */
const MAX_DRAWS = 20_000;

export const augmentationSchema = z.object({
  /** From the original to the output. The scores are each term's, computed again from the text. */
  trajectory: z.array(
    z.object({ phase: z.string().nullable(), text: z.string(), scores: z.record(z.string(), z.number().nullable()) }),
  ),
  edits: z.int(),
  flops: z.string(),
  seconds: z.number(),
});
export type Augmentation = z.output<typeof augmentationSchema>;

export interface Equipment {
  readonly preset: AugmentPreset;
  readonly contender: Contender;
  readonly terms: ReadonlyMap<string, Term>;
  readonly words: ReadonlySet<string>;
  readonly protection: Protection;
}

interface Stage extends Pick<EditRules, "tokenizer" | "replacements" | "wholeWords" | "words"> {
  readonly name: string;
  readonly phase: Phase;
  readonly model: LocalModel;
  readonly maxFlops: bigint;
}

export class Augmenter {
  private readonly stages: Stage[];

  constructor(private readonly equipment: Equipment) {
    const { preset, terms, words } = equipment;
    const shares = Object.values(preset.phases).reduce((sum, { share }) => sum + share, 0);
    this.stages = Object.entries(preset.phases).map(([name, phase]) => {
      const model = terms.get(tokensOf(phase))?.local as LocalModel;
      return {
        name,
        phase,
        model,
        tokenizer: model.tokenizer,
        replacements: new Set(replacementsFor(model, phase.vocabulary, words)),
        wholeWords: phase.vocabulary === "words",
        words: phase.real_words ? words : undefined,
        maxFlops: (preset.max_flops * BigInt(Math.floor((1e6 * phase.share) / shares))) / 1_000_000n,
      };
    });
  }

  /** Throws `RejectedError` for a sentence that is too long. */
  async augment(text: string, signal?: AbortSignal): Promise<Augmentation> {
    const began = performance.now();
    const original = this.admit(text);
    const seeded = new Map<string, SeededTerm>();
    for (const [name, term] of this.equipment.terms) seeded.set(name, await term.seed(text));

    const steps: { phase: string | null; text: string }[] = [{ phase: null, text }];
    let flops = 0n;
    for (const [index, stage] of this.stages.entries()) {
      const draft = this.draft(stage, original, new Sentence(steps[steps.length - 1].text).words);
      if (draft.positions.length === 0 || draft.ids.length > stage.model.contextLength) continue;
      const weighted = weightsOf(stage.phase).map(([name, weight]) => ({
        term: this.equipment.terms.get(name) as Term,
        seeded: seeded.get(name) as SeededTerm,
        weight,
      }));
      const task = new TracedLoss(draft, stage.model, weighted);
      const [{ loss }] = await task.losses([task.start], {}, signal);
      flops += await this.search(task, loss, stage, text, signal);

      const finalists = task.candidates.filter((found) => found.loss <= loss && task.render(found.ids) !== text);
      const isLast = index === this.stages.length - 1;
      const chosen = isLast ? await this.select(finalists, task, seeded, signal) : finalists[0];
      steps.push(...(chosen ? descent(chosen) : []).map(({ ids }) => ({ phase: stage.name, text: task.render(ids) })));
    }

    const trajectory = steps.map((step) => ({ ...step, scores: {} as Record<string, number> }));
    for (const [name, term] of seeded)
      for (const [i, score] of (
        await term.ofTexts(
          steps.map((step) => step.text),
          signal,
        )
      ).entries())
        trajectory[i].scores[name] = score;
    const edits = original.edits(new Sentence(steps[steps.length - 1].text).words);
    return { trajectory, edits, flops: String(flops), seconds: (performance.now() - began) / 1000 };
  }

  /** The text with so many words changed at random, by the first phase's vocabulary and rules. */
  control(text: string, edits: number): string {
    const [original, rng] = [this.admit(text), new Rng("control", this.equipment.preset.seed, text)];
    const draft = this.draft(this.stages[0], original, original.words, edits);
    let [free, made] = [draft.positions.map((position) => draft.ids[position]), 0];
    for (let draws = 0; made < edits && free.length > 0 && draws < MAX_DRAWS; draws++) {
      const swapped = free.with(rng.int(free.length), rng.pick(draft.replacements));
      if (original.edits(draft.words(swapped)) > made && draft.accepts(swapped))
        [free, made, draws] = [swapped, made + 1, 0];
    }
    return draft.render(free);
  }

  private admit(text: string): Sentence {
    if (text.length > MAX_CHARACTERS)
      throw new RejectedError(
        `the sentence is too long: ${text.length} characters, and the limit is ${MAX_CHARACTERS}.`,
      );
    for (const [name, { local }] of this.equipment.terms) {
      const { length } = local?.tokenizer.encodeInput(text) ?? [];
      if (local && length > local.contextLength)
        throw new RejectedError(
          `the sentence is too long: ${length} tokens, and the ${name} model takes ${local.contextLength}.`,
        );
    }
    return new Sentence(text);
  }

  private draft(stage: Stage, original: Sentence, current: readonly string[], edits?: number): Draft {
    const { preset, protection } = this.equipment;
    const cap = Math.min(preset.max_edits ?? Infinity, Math.ceil(preset.max_edit_share * original.words.length));
    const maxEdits = edits ?? Math.max(1, cap - stage.phase.spare_edits, original.edits(current));
    return new Draft(original, current, { ...stage, kept: protection(original), maxEdits });
  }

  /** Returns the FLOPs that it spent. The random stream follows from the text, so the order of rows has no say. */
  private async search(
    task: TracedLoss,
    loss: number,
    stage: Stage,
    text: string,
    signal?: AbortSignal,
  ): Promise<bigint> {
    const { Method, params } = this.equipment.contender;
    const phase = this.stages.indexOf(stage) + 1;
    const outcome = await runMethod({
      Method,
      params: "phase" in params ? { ...params, phase } : params,
      task,
      start: { ids: task.start, loss },
      prompt: text,
      target: null,
      rng: new Rng("augment", this.equipment.preset.seed, phase, text),
      maxFlops: stage.maxFlops,
      maxSteps: stage.phase.num_steps,
      tracePoints: 2,
      signal,
    });
    return outcome.flops;
  }

  private async select(
    finalists: Candidate[],
    task: TracedLoss,
    seeded: ReadonlyMap<string, SeededTerm>,
    signal?: AbortSignal,
  ): Promise<Candidate | undefined> {
    const { select } = this.equipment.preset;
    if (!select || finalists.length === 0) return finalists[0];
    const texts = finalists.slice(0, select.among).map(({ ids }) => task.render(ids));
    const scores = await (seeded.get(select.by) as SeededTerm).ofTexts(texts, signal);
    return finalists[scores.reduce((best, score, i) => (score < scores[best] ? i : best), 0)];
  }
}
