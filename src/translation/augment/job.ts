/** `bench augment`: a preset, run on the sentences of a sheet. */

import { presetKwargs } from "../../bench/presets/method-settings.ts";
import type { Shard } from "../../bench/runner/shard.ts";
import { type ConfiguredMethod, configureMethod } from "../../bench/runs/configured-methods.ts";
import { InputError } from "../../common/errors.ts";
import { sameName } from "../../common/formats/csv-reader.ts";
import { hashData } from "../../common/hash.ts";
import { checkDevice } from "../../graph/index.ts";
import type { FetchOptions } from "../../models/hub/index.ts";
import { describeUnmet } from "../../objectives/features.ts";
import type { Term } from "../../objectives/text/term.ts";
import { TEXT_FEATURES } from "../../objectives/text/text-loss.ts";
import { Registry } from "../../optimize/registry.ts";
import { RejectedError } from "../rejected-error.ts";
import { describeRows, type Reporter } from "../reporter.ts";
import { type NewColumn, type Task, Worksheet, type WorksheetOptions } from "../sheets/worksheet.ts";
import { type Augmentation, Augmenter, augmentationSchema } from "./augmenter.ts";
import { PhasedSearch } from "./phased-search.ts";
import { type AugmentPreset, termsInUse } from "./preset.ts";
import { type FoundProposer, findProposer, type Proposer } from "./proposals/proposer.ts";
import { type Protection, protection } from "./protection.ts";
import type { Search } from "./search.ts";
import { Sentence } from "./sentence.ts";
import { type FoundTerm, findTerm } from "./terms.ts";
import { unusedInAugment } from "./unused-settings.ts";
import { readWordList } from "./vocabulary.ts";

export interface AugmentOptions extends WorksheetOptions {
  methodsDir?: string[];
  /** Also adds a column with as many random swaps. */
  control?: boolean;
}

/** A preset with phases has a method, and one with proposals has a proposer. */
interface Equipment {
  readonly preset: AugmentPreset;
  readonly configured?: ConfiguredMethod;
  readonly proposer?: FoundProposer;
  readonly words: ReadonlySet<string>;
  readonly protection: Protection;
}

async function findMethod(
  preset: AugmentPreset,
  { methodsDir }: AugmentOptions,
  { warn }: Reporter,
): Promise<ConfiguredMethod | undefined> {
  if (preset.method === undefined) {
    if (methodsDir?.length) warn("--methods-dir has no effect: a preset with proposals runs no method.");
    return undefined;
  }
  const registry = new Registry(methodsDir);
  const method = await registry.get(preset.method);
  const configured = configureMethod(method, presetKwargs(preset, registry.outline(method), registry, warn));
  const unmet = describeUnmet(configured.needs ?? [], TEXT_FEATURES, Infinity); // Each text has a length of its own.
  if (unmet) throw new InputError(`${method.name} needs ${unmet}`);
  return configured;
}

export class AugmentJob {
  /** The augmented column, and the control's if it is wanted. */
  readonly columns: NewColumn[];
  /** One for each sentence that lacks one of those. */
  readonly tasks: Task[];

  private constructor(
    readonly worksheet: Worksheet,
    private readonly equipment: Equipment,
    private readonly found: ReadonlyMap<string, FoundTerm>,
    control: boolean | undefined,
  ) {
    const { preset, configured, proposer, words } = equipment;
    const { source_column, column, slurm, terms, method_kwargs, word_list, phases, proposals, ...settings } = preset;
    const identity = hashData({
      ...settings,
      phases: Object.entries(phases).map(([name, phase]) => [name, phase, Object.keys(phase.objective)]),
      terms: [...found].map(([name, term]) => [name, term.identity]),
      words: [...words],
      proposals: proposals && [{ ...proposals, model: proposer?.identity }, Object.keys(proposals.objective)],
      method: configured && [configured.name, configured.params, configured.textHash ?? configured.sourceHash],
    });
    const main = { name: column, from: [source_column], identity };
    this.columns = control ? [main, { ...main, name: `${column}-Random`, identity: [identity, "control"] }] : [main];
    const missing = this.columns.flatMap((column) => [...worksheet.tasks(column), ...this.spoilt(column)]);
    this.tasks = [...new Map(missing.map((task) => [task.texts[0], task])).values()];
  }

  /** Finds all that can be wrong with the sheet, the method or the models' files. It reads no weights. */
  static async open(
    preset: AugmentPreset,
    options: AugmentOptions,
    reporter: Reporter,
    fetching?: FetchOptions,
  ): Promise<AugmentJob> {
    if (sameName(preset.column, preset.source_column))
      throw new InputError(`The new column "${preset.column}" would replace the sentences. Give it another name.`);
    const worksheet = new Worksheet(options, [preset.source_column], reporter.warn);
    worksheet.sheet.require(preset.source_column);
    const configured = await findMethod(preset, options, reporter);
    const words = readWordList(preset.word_list);
    const kept = protection(preset.protect, words, preset.keep_markup);
    const sentences = worksheet.sheet.rows.map((row) => worksheet.sheet.text(row, preset.source_column));
    for (const message of unusedInAugment(preset, configured, sentences)) reporter.warn(message);
    const found = new Map<string, FoundTerm>();
    for (const name of termsInUse(preset)) found.set(name, await findTerm(preset.terms[name], fetching));
    const proposer = preset.proposals && (await findProposer(preset.proposals.model, fetching));
    return new AugmentJob(worksheet, { preset, configured, proposer, words, protection: kept }, found, options.control);
  }

  augmentationOf(row: number): Augmentation | undefined {
    const { worksheet, columns } = this;
    return augmentationSchema.safeParse(worksheet.journal.get(worksheet.keyOf(columns[0], row))?.detail).data;
  }

  /** Makes the missing cells, or a shard's: every n-th sentence of the sheet. It leaves them in the journal. */
  async run(reporter: Reporter, { index, count }: Shard = { index: 1, count: 1 }): Promise<void> {
    const tasks = this.tasks.filter(({ rows }) => rows[0] % count === index - 1);
    if (tasks.length === 0) return;
    const { device } = this.equipment.preset;
    await checkDevice(device, "float32");
    const terms = new Map([...this.found].map(([name, term]) => [name, term.load({ device })]));
    const proposer = this.equipment.proposer?.load({ device });
    try {
      const augmenter = new Augmenter(await this.searchWith(terms, proposer), terms, proposer);
      for (const [done, task] of tasks.entries()) {
        reporter.progress(this.columns[0].name, done, tasks.length);
        await this.make(task, augmenter, reporter).catch((error) => {
          if (!(error instanceof RejectedError)) throw error;
          reporter.warn(`${describeRows(task.rows)}: ${error.message}`);
        });
      }
    } finally {
      for (const term of terms.values()) await term.dispose();
      await proposer?.dispose();
    }
  }

  private async searchWith(terms: ReadonlyMap<string, Term>, proposer: Proposer | undefined): Promise<Search> {
    const { preset, configured, words, protection } = this.equipment;
    const shared = { preset, terms, words, protection };
    if (!preset.proposals || !proposer)
      return new PhasedSearch({ ...shared, configured: configured as ConfiguredMethod });
    const { ProposalSearch } = await import("./proposals/proposal-search.ts"); // Its lexicon is slow to load.
    return new ProposalSearch({ ...shared, settings: preset.proposals, proposer });
  }

  /** Whether the journal's cell changes a word that must stay, as one may that was made before markup was kept. */
  private isSpoilt(column: NewColumn, row: number): boolean {
    const { worksheet, equipment } = this;
    const stored = worksheet.journal.get(worksheet.keyOf(column, row))?.value;
    if (stored === undefined) return false;
    const [original, { words }] = [new Sentence(worksheet.sheet.text(row, column.from[0])), new Sentence(stored)];
    return [...equipment.protection(original)].some((i) => words[i] !== original.words[i]);
  }

  private spoilt(column: NewColumn): Task[] {
    const { worksheet } = this;
    return worksheet.sheet.rows
      .filter((row) => this.isSpoilt(column, row))
      .map((row) => ({
        key: worksheet.keyOf(column, row),
        texts: [worksheet.sheet.text(row, column.from[0])],
        rows: [row],
      }));
  }

  private async make({ texts: [text], rows }: Task, augmenter: Augmenter, reporter: Reporter): Promise<void> {
    const { worksheet } = this;
    const stored = this.isSpoilt(this.columns[0], rows[0]) ? undefined : this.augmentationOf(rows[0]);
    const detail = stored ?? (await augmenter.augment(text, reporter.signal));
    if (detail.edits === 0)
      reporter.warn(
        `${describeRows(rows)}: no allowed edit that makes it harder was found within --max-flops, so it stays as it is.`,
      );
    const [key, controlKey] = this.columns.map((column) => worksheet.keyOf(column, rows[0]));
    const control = controlKey
      ? [{ key: controlKey, value: await augmenter.control(text, detail.edits, reporter.signal) }]
      : [];
    worksheet.journal.add([{ key, value: detail.trajectory[detail.trajectory.length - 1].text, detail }, ...control]);
  }
}
