import { InputError } from "../common/errors.ts";
import { openTranslator } from "../translation/backends/index.ts";
import type { TranslatorOptions } from "../translation/backends/translator.ts";
import { namedColumns, textColumns, translationColumn } from "../translation/columns.ts";
import { parseLanguage } from "../translation/languages.ts";
import { Worksheet, type WorksheetOptions } from "../translation/sheets/worksheet.ts";
import { type Pace, translateTasks } from "../translation/translate.ts";
import { wholeNumber } from "./options.ts";
import { SheetReporter } from "./sheet-reporter.ts";

export interface BackendFlags extends WorksheetOptions, Pick<TranslatorOptions, "modelId" | "baseUrl" | "apiKeyVar"> {
  srcLang: string;
  batchSize?: string;
  requestRetries: string;
}

export interface TranslateFlags extends BackendFlags {
  model: string;
  tgtLang: string;
  columns?: string[];
}

export function paceOf({ batchSize, requestRetries }: BackendFlags): Pace {
  return {
    batchSize: batchSize === undefined ? undefined : wholeNumber("--batch-size", batchSize, 1, 100_000),
    retries: wholeNumber("--request-retries", requestRetries, 0, 100),
  };
}

export async function translate(flags: TranslateFlags): Promise<void> {
  const [from, to, pace] = [parseLanguage(flags.srcLang), parseLanguage(flags.tgtLang), paceOf(flags)];
  const [reporter, backend] = [new SheetReporter(), flags.model.toLowerCase()];
  const worksheet = new Worksheet(flags, [...(flags.columns ?? []), "original_sentence"], reporter.warn);
  const { sheet, journal } = worksheet;
  const sources = namedColumns(sheet, flags.columns ?? textColumns(sheet));
  if (sources.length === 0) throw new InputError(`${flags.input} has no column of sentences. Name one with --columns.`);

  const translator = await openTranslator(backend, { ...flags, from, to, signal: reporter.signal });
  const columns = sources.map((source) => ({
    name: translationColumn({ source, backend, language: to.code }),
    from: [source],
    identity: translator.identity,
  }));
  await reporter.saving(worksheet, columns, async () => {
    for (const column of columns)
      await translateTasks(worksheet.tasks(column), { ...pace, translator, label: column.name, journal }, reporter);
  });
}
