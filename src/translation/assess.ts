/** `bench assess`: a column of scores for each translation and metric. */
import { InputError } from "../common/errors.ts";
import { hashData } from "../common/hash.ts";
import { openTranslator } from "./backends/index.ts";
import type { TranslatorOptions } from "./backends/translator.ts";
import { fillInBatches } from "./batches.ts";
import { type Metric, namedColumns, parseTranslationColumn, scoreColumn } from "./columns.ts";
import { type Language, parseLanguage } from "./languages.ts";
import { chrf } from "./metrics/chrf.ts";
import { type LearnedOptions, metricx, xcomet } from "./metrics/learned.ts";
import type { Reporter } from "./reporter.ts";
import type { Sheet } from "./sheets/sheet.ts";
import type { NewColumn, Task, Worksheet } from "./sheets/worksheet.ts";
import { type Pace, translateTasks } from "./translate.ts";

/** A learned metric loads its model for each call, and a call that fails loses its scores. */
const PAIRS_TO_A_CALL = 2000;

export interface Pair {
  source: string;
  translation: string;
}

export interface PairOptions {
  pairs?: string[];
  mtCols?: string[];
  sourceCol?: string;
}

export interface AssessOptions extends Pace, LearnedOptions, Omit<TranslatorOptions, "from" | "to"> {
  sourceLanguage: Language;
  refCol?: string;
}

/** A name may hold a colon itself, so the split is where both sides are columns. */
function splitPair(sheet: Sheet, pair: string): Pair {
  const splits = [...pair.matchAll(/:/g)].map(({ index }) => [pair.slice(0, index), pair.slice(index + 1)]);
  const [source, translation] = splits.find((names) => names.every((name) => sheet.has(name))) ?? splits[0] ?? [];
  if (source === undefined) throw new InputError(`--pairs takes source:translation, and got "${pair}".`);
  return { source: sheet.require(source), translation: sheet.require(translation) };
}

export function findPairs(sheet: Sheet, { pairs, mtCols, sourceCol }: PairOptions): Pair[] {
  if (pairs && (mtCols || sourceCol)) throw new InputError("--pairs takes the place of --source-col and --mt-cols.");
  if (pairs) {
    const found = pairs.map((pair) => splitPair(sheet, pair));
    if (new Set(found.map(({ translation }) => translation)).size === found.length) return found;
    throw new InputError("--pairs names a translation twice, and it has only one column of scores.");
  }
  const translations = namedColumns(sheet, mtCols ?? sheet.columns.filter(parseTranslationColumn));
  if (translations.length === 0)
    throw new InputError(`${sheet.path} has no translations. Run bench translate, or pass --mt-cols.`);
  return translations.map((translation) => ({
    source: sheet.require(sourceCol ?? parseTranslationColumn(translation)?.source ?? "original_sentence"),
    translation,
  }));
}

export interface Assessment {
  readonly columns: NewColumn[];
  run(reporter: Reporter): Promise<void>;
}

const cell = (score: number): string => score.toFixed(4);

function plainChrf(worksheet: Worksheet, pairs: Pair[], { refCol }: AssessOptions): Assessment {
  const columns = pairs.map(({ source, translation }) => ({
    name: scoreColumn("chrf", translation),
    from: [translation, worksheet.sheet.require(refCol ?? source)],
    identity: "chrf",
  }));
  return {
    columns,
    async run() {
      for (const column of columns)
        worksheet.journal.add(
          worksheet.tasks(column).map(({ key, texts }) => ({ key, value: cell(chrf(texts[0], texts[1])) })),
        );
    },
  };
}

/** Translates back with the back end that the column names, and compares with the source. */
async function roundTrip(
  worksheet: Worksheet,
  { source, translation }: Pair,
  options: AssessOptions,
): Promise<Assessment> {
  const made = parseTranslationColumn(translation);
  if (!made)
    throw new InputError(`A round trip needs a column named <source>_<back end>_<language>, and got "${translation}".`);
  const translator = await openTranslator(made.backend, {
    ...options,
    from: parseLanguage(made.language),
    to: options.sourceLanguage,
  });
  const column = {
    name: scoreColumn("roundtrip_chrf", translation),
    from: [translation, source],
    identity: ["roundtrip", translator.identity],
  };
  const { journal } = worksheet;
  const backKey = ({ texts }: Task): string => hashData([translator.identity, [texts[0]]]);
  return {
    columns: [column],
    async run(reporter) {
      const tasks = worksheet.tasks(column);
      const wanted = new Map(tasks.map((task) => [backKey(task), { ...task, key: backKey(task) }]));
      const missing = [...wanted.values()].filter(({ key }) => !journal.get(key));
      try {
        await translateTasks(missing, { ...options, translator, label: column.name, journal }, reporter);
      } finally {
        const returned = tasks.flatMap((task) => {
          const back = journal.get(backKey(task));
          return back ? { key: task.key, value: cell(chrf(back.value, task.texts[1])) } : [];
        });
        journal.add(returned);
      }
    },
  };
}

/** All columns go into one call, since loading the model takes longest. */
function learned(worksheet: Worksheet, name: "xcomet" | "metricx", pairs: Pair[], options: AssessOptions): Assessment {
  const metric = { xcomet, metricx }[name](options);
  const identity = [name, metric.model];
  const columns = pairs.map(({ source, translation }) => ({
    name: scoreColumn(name, translation),
    from: [source, translation],
    identity,
  }));
  const compute = async (batch: readonly Task[]): Promise<string[]> =>
    (await metric.score(batch.map(({ texts }) => texts))).map(cell);
  return {
    columns,
    run(reporter) {
      const tasks = new Map(columns.flatMap((column) => worksheet.tasks(column)).map((task) => [task.key, task]));
      const batching = { label: name, journal: worksheet.journal, size: PAIRS_TO_A_CALL, retries: 0, compute };
      return fillInBatches([...tasks.values()], batching, reporter);
    },
  };
}

export async function planAssessments(
  worksheet: Worksheet,
  metric: Metric,
  pairs: Pair[],
  options: AssessOptions,
): Promise<Assessment[]> {
  if (metric === "roundtrip_chrf") return Promise.all(pairs.map((pair) => roundTrip(worksheet, pair, options)));
  return [metric === "chrf" ? plainChrf(worksheet, pairs, options) : learned(worksheet, metric, pairs, options)];
}
