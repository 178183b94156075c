import { existsSync } from "node:fs";
import { writeFileAtomic } from "../common/atomic-file.ts";
import { InputError } from "../common/errors.ts";
import { suggest } from "../common/suggest.ts";
import { type Assessment, findPairs, type PairOptions, planAssessments } from "../translation/assess.ts";
import { METRICS, type Metric } from "../translation/columns.ts";
import { parseLanguage } from "../translation/languages.ts";
import { formatScores, type MeanScore, meanScores } from "../translation/scores.ts";
import { Sheet } from "../translation/sheets/sheet.ts";
import { Worksheet } from "../translation/sheets/worksheet.ts";
import { wholeNumber } from "./options.ts";
import { SheetReporter } from "./sheet-reporter.ts";
import { checkSideFile } from "./side-file.ts";
import { type BackendFlags, paceOf } from "./translate.ts";

const ORIGINAL = "original_sentence";

export interface AssessFlags extends BackendFlags, PairOptions {
  metric: string[];
  refCol?: string;
  metricModel?: string;
  gpus?: string;
  python: string;
  metricxDir?: string;
  chart?: string;
}

function metricsOf(flags: AssessFlags): Metric[] {
  const metrics = [...new Set(flags.metric.flatMap((names) => names.toLowerCase().split(",")))].map((name) => {
    const metric = METRICS.find((known) => known === name.replace("-", "_"));
    if (!metric) throw new InputError(`Unknown metric "${name}".${suggest(name, METRICS)}`);
    return metric;
  });
  if (metrics.includes("chrf") && !flags.refCol && !flags.pairs && !flags.sourceCol)
    throw new InputError("chrf compares a translation with a reference. Name its column with --ref-col.");
  if (flags.metricModel && metrics.includes("xcomet") && metrics.includes("metricx"))
    throw new InputError("--metric-model is for one metric. Run xcomet and metricx apart.");
  if (flags.metricxDir && !existsSync(flags.metricxDir))
    throw new InputError(`The folder ${flags.metricxDir} does not exist.`);
  return metrics;
}

async function show(scores: MeanScore[], baseline: string, path: string | undefined): Promise<void> {
  if (scores.length === 0) throw new InputError("There are no scores to show. bench assess adds them to translations.");
  console.log(formatScores(scores));
  if (path) writeFileAtomic(path, (await import("../translation/chart.ts")).renderChart(scores, baseline));
}

export async function assess(flags: AssessFlags): Promise<void> {
  const [metrics, reporter] = [metricsOf(flags), new SheetReporter()];
  if (flags.chart) checkSideFile("--chart", flags.chart, ".svg", [flags.input, flags.output]);
  const hints = [...(flags.mtCols ?? []), ...(flags.pairs ?? []).flatMap((pair) => pair.split(":")), ORIGINAL];
  const worksheet = new Worksheet(flags, hints, reporter.warn);
  const pairs = findPairs(worksheet.sheet, flags);
  const options = {
    ...flags,
    batchSize: undefined,
    ...paceOf(flags),
    gpus: flags.gpus === undefined ? undefined : wholeNumber("--gpus", flags.gpus, 0),
    sourceLanguage: parseLanguage(flags.srcLang),
    signal: reporter.signal,
  };
  const assessments: Assessment[] = [];
  for (const metric of metrics) assessments.push(...(await planAssessments(worksheet, metric, pairs, options)));
  const sheet = await reporter.saving(
    worksheet,
    assessments.flatMap(({ columns }) => columns),
    async () => {
      for (const assessment of assessments) await assessment.run(reporter);
    },
  );
  if (sheet) await show(meanScores(sheet, ORIGINAL), ORIGINAL, flags.chart);
}

/** Of scores that stand in several files, as they do in a chain of outputs, the last file's count. */
export async function chart(
  files: string[],
  { output, baseline }: { output: string; baseline: string },
): Promise<void> {
  checkSideFile("--output", output, ".svg", files);
  const scores = files.flatMap((file) => meanScores(new Sheet(file, [baseline]), baseline));
  const distinct = new Map(scores.map((score) => [JSON.stringify([score.metric, score.target, score.method]), score]));
  await show([...distinct.values()], baseline, output);
}
