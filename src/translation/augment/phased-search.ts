/** The paper's search: a method of the benchmark swaps tokens, in one phase or several. */
import type { ConfiguredMethod } from "../../bench/runs/configured-methods.ts";
import { Rng } from "../../common/math/rng.ts";
import type { LocalModel, SeededTerm, Term } from "../../objectives/text/term.ts";
import { runMethod } from "../../optimize/run-loop.ts";
import { EditableSentence, type EditRules } from "./editable-sentence.ts";
import { type Candidate, descent, TracedLoss } from "./lineage.ts";
import { type AugmentPreset, type Phase, tokensOf, weightsOf } from "./preset.ts";
import type { Protection } from "./protection.ts";
import { type Found, mostEdits, type Search } from "./search.ts";
import { Sentence } from "./sentence.ts";
import { replacementsFor } from "./vocabulary.ts";

/** Draws for one random swap, before the control settles for fewer. */
const MAX_DRAWS = 20_000;

export interface PhaseEquipment {
  readonly preset: AugmentPreset;
  readonly configured: ConfiguredMethod;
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

export class PhasedSearch implements Search {
  private readonly stages: Stage[];

  constructor(private readonly equipment: PhaseEquipment) {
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

  async run(original: Sentence, seeded: ReadonlyMap<string, SeededTerm>, signal?: AbortSignal): Promise<Found> {
    const { text } = original;
    const steps: Found["steps"] = [];
    let flops = 0n;
    for (const [index, stage] of this.stages.entries()) {
      const editable = this.editable(stage, original, new Sentence(steps.at(-1)?.text ?? text).words);
      if (editable.positions.length === 0 || editable.ids.length > stage.model.contextLength) continue;
      const weighted = weightsOf(stage.phase).map(([name, weight]) => ({
        term: this.equipment.terms.get(name) as Term,
        seeded: seeded.get(name) as SeededTerm,
        weight,
      }));
      const task = new TracedLoss(editable, stage.model, weighted);
      const [{ loss }] = await task.losses([task.start], {}, signal);
      flops += await this.search(task, loss, stage, text, signal);

      const finalists = task.candidates.filter((found) => found.loss <= loss && task.render(found.ids) !== text);
      const isLast = index === this.stages.length - 1;
      const chosen = isLast ? await this.select(finalists, task, seeded, signal) : finalists[0];
      steps.push(...(chosen ? descent(chosen) : []).map(({ ids }) => ({ phase: stage.name, text: task.render(ids) })));
    }
    return { steps, flops };
  }

  /** By the first phase's vocabulary and rules. */
  async control(original: Sentence, edits: number): Promise<string> {
    const rng = new Rng("control", this.equipment.preset.seed, original.text);
    const editable = this.editable(this.stages[0], original, original.words, edits);
    let [free, made] = [editable.positions.map((position) => editable.ids[position]), 0];
    for (let draws = 0; made < edits && free.length > 0 && draws < MAX_DRAWS; draws++) {
      const swapped = free.with(rng.int(free.length), rng.pick(editable.replacements));
      if (original.edits(editable.words(swapped)) > made && editable.accepts(swapped))
        [free, made, draws] = [swapped, made + 1, 0];
    }
    return editable.render(free);
  }

  private editable(stage: Stage, original: Sentence, current: readonly string[], edits?: number): EditableSentence {
    const { preset, protection } = this.equipment;
    const cap = mostEdits(preset, original);
    const maxEdits = edits ?? Math.max(1, cap - stage.phase.spare_edits, original.edits(current));
    return new EditableSentence(original, current, { ...stage, kept: protection(original), maxEdits });
  }

  /** Returns the FLOPs that it spent. The random stream follows from the text, so the order of rows has no say. */
  private async search(
    task: TracedLoss,
    loss: number,
    stage: Stage,
    text: string,
    signal?: AbortSignal,
  ): Promise<bigint> {
    const { Method, params } = this.equipment.configured;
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
