/** `bench augment`: a preset, run on the sentences of a sheet. */
import { contenderOf } from "../../bench/contenders.ts";
import type { Shard } from "../../bench/sweep/shard.ts";
import { InputError } from "../../common/errors.ts";
import { hashData } from "../../common/hash.ts";
import { checkDevice } from "../../graph/index.ts";
import type { FetchOptions } from "../../models/hub/index.ts";
import { Registry } from "../../optimize/registry.ts";
import { RejectedError } from "../rejected-error.ts";
import { describeRows, type Reporter } from "../reporter.ts";
import { sameName } from "../sheets/layout.ts";
import { type NewColumn, type Task, Worksheet, type WorksheetOptions } from "../sheets/worksheet.ts";
import { type Augmentation, Augmenter, augmentationSchema, type Equipment } from "./augmenter.ts";
import { type AugmentPreset, termsInUse } from "./preset.ts";
import { protection } from "./protection.ts";
import { type FoundTerm, findTerm } from "./terms.ts";
import { readWordList } from "./vocabulary.ts";

export interface AugmentOptions extends WorksheetOptions {
  methodsDir?: string[];
  /** Also adds a column with as many random swaps. */
  control?: boolean;
}

export class AugmentJob {
  /** The augmented column, and the control's if it is wanted. */
  readonly columns: NewColumn[];
  /** One for each sentence that lacks one of those. */
  readonly tasks: Task[];

  private constructor(
    readonly worksheet: Worksheet,
    private readonly equipment: Omit<Equipment, "terms">,
    private readonly found: ReadonlyMap<string, FoundTerm>,
    control: boolean | undefined,
  ) {
    const { preset, contender, words } = equipment;
    const { source_column, column, slurm, terms, method_kwargs, word_list, phases, ...settings } = preset;
    const identity = hashData({
      ...settings,
      phases: Object.entries(phases).map(([name, phase]) => [name, phase, Object.keys(phase.objective)]),
      terms: [...found].map(([name, term]) => [name, term.identity]),
      words: [...words],
      method: [contender.name, contender.params, contender.sourceHash],
    });
    const main = { name: column, from: [source_column], identity };
    this.columns = control ? [main, { ...main, name: `${column}-Random`, identity: [identity, "control"] }] : [main];
    const missing = this.columns.flatMap((column) => worksheet.tasks(column));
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
    const method = await new Registry(options.methodsDir).get(preset.method);
    const contender = contenderOf(method, preset.method_kwargs[method.name] ?? {});
    const words = readWordList(preset.word_list);
    const equipment = { preset, contender, words, protection: protection(preset.protect, words) };
    const found = new Map<string, FoundTerm>();
    for (const name of termsInUse(preset)) found.set(name, await findTerm(preset.terms[name], fetching));
    return new AugmentJob(worksheet, equipment, found, options.control);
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
    try {
      const augmenter = new Augmenter({ ...this.equipment, terms });
      for (const [done, task] of tasks.entries()) {
        reporter.progress(this.columns[0].name, done, tasks.length);
        await this.make(task, augmenter, reporter).catch((error) => {
          if (!(error instanceof RejectedError)) throw error;
          reporter.warn(`${describeRows(task.rows)}: ${error.message}`);
        });
      }
    } finally {
      for (const term of terms.values()) await term.dispose();
    }
  }

  private async make({ texts: [text], rows }: Task, augmenter: Augmenter, reporter: Reporter): Promise<void> {
    const { worksheet } = this;
    const detail = this.augmentationOf(rows[0]) ?? (await augmenter.augment(text, reporter.signal));
    if (detail.edits === 0)
      reporter.warn(`${describeRows(rows)}: no allowed edit was found that makes it harder, so it stays as it is.`);
    const [key, controlKey] = this.columns.map((column) => worksheet.keyOf(column, rows[0]));
    const control = controlKey ? [{ key: controlKey, value: augmenter.control(text, detail.edits) }] : [];
    worksheet.journal.add([{ key, value: detail.trajectory[detail.trajectory.length - 1].text, detail }, ...control]);
  }
}
