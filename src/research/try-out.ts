/** `research try`: runs on the training targets that decide nothing and get no line in the ledger. */
import type { Experiment } from "../bench/experiments/experiment.ts";
import { priceOfCandidate } from "../bench/experiments/experiment.ts";
import { writtenKwargs } from "../bench/presets/method-settings.ts";
import type { SampleSeed } from "../bench/runs/plan.ts";
import { InputError, messageOf } from "../common/errors.ts";
import { formatFlops, printable } from "../common/format.ts";
import { parseYaml } from "../common/formats/yaml.ts";
import { Registry } from "../optimize/registry.ts";
import { methodKeysOf, openFrozen } from "./frozen.ts";
import type { Ledger } from "./ledger.ts";
import { refuseIfUnsealed } from "./lock.ts";
import { type Hooks, RunPool, sampleSeedsOf } from "./run-pool.ts";
import { clipped, describeRuns, lossesLine } from "./summaries/figures.ts";
import { jobsFor, withBudget } from "./tasks.ts";

const USUAL_SAMPLES = 2;
const MOST_RUNS = 1000;

type Kwargs = Record<string, unknown>;

export interface TryOptions {
  methods: string[];
  /** Each is `key=first,second`. Every combination is run. */
  vary?: string[];
  samples?: number[];
  seeds?: number[];
  maxFlops?: bigint;
  jobs?: number;
}

function combinationsOf(vary: readonly string[]): Kwargs[] {
  let all: Kwargs[] = [{}];
  for (const text of vary) {
    const [, key, list] = text.match(/^\s*([^=\s]+)\s*=(.*\S.*)$/s) ?? [];
    if (key === undefined) throw new InputError(`--vary takes key=value or key=first,second, and got "${text}".`);
    if (Object.hasOwn(all[0], key)) throw new InputError(`--vary names ${key} twice. Give its values as one list.`);
    const values = parseYaml(`[${list}]`, `--vary ${key}`) as unknown[];
    if (all.length * values.length > MOST_RUNS) throw new InputError(`--vary makes over ${MOST_RUNS} combinations.`);
    all = all.flatMap((kwargs) => values.map((value) => ({ ...kwargs, [key]: value })));
  }
  return all;
}

function sampleSeedsFor({ samples: training, preset }: Experiment, options: TryOptions): SampleSeed[] {
  const { samples = training.slice(0, USUAL_SAMPLES), seeds = preset.seeds.slice(0, 1) } = options;
  const stranger = samples.find((sample) => !training.includes(sample));
  if (stranger !== undefined)
    throw new InputError(
      `Sample ${stranger} is not a training sample. Those are ${clipped(training.join(", "), 100)}.`,
    );
  if (samples.length * seeds.length > MOST_RUNS) throw new InputError(`A try makes at most ${MOST_RUNS} runs.`);
  return samples.flatMap((sample) => seeds.map((seed) => ({ sample, seed })));
}

function withBudgetOf(training: Experiment, flops: bigint | undefined): Experiment {
  if (flops === undefined) return training;
  const [least, most] = [priceOfCandidate(training), training.preset.max_flops];
  if (flops >= least && flops <= most) return withBudget(training, flops);
  throw new InputError(
    `--max-flops must be from ${formatFlops(least)}, the price of a candidate, to the run's ${formatFlops(most)}.`,
  );
}

/** The ledger has its losses on the training runs at the whole budget. */
function championLine({ champion }: Ledger, training: Experiment, sampleSeeds: readonly SampleSeed[]): string[] {
  const known = sampleSeedsOf(training).map(({ sample, seed }) => String([sample, seed]));
  const losses = sampleSeeds.map(({ sample, seed }) => champion.train_losses[known.indexOf(String([sample, seed]))]);
  return losses.some((loss) => loss === undefined) ? [] : [lossesLine(`The champion, ${champion.method}`, losses)];
}

/** Says each part as soon as it is known. Returns whether every method ran. It needs no lock. */
export async function tryOut(
  ledger: Ledger,
  options: TryOptions,
  hooks: Hooks,
  say: (part: string) => void,
): Promise<boolean> {
  refuseIfUnsealed(ledger);
  const [registry, keys] = [new Registry(), methodKeysOf(ledger.init)];
  const names = options.methods.map((name) => registry.ownName(name));
  for (const name of names) registry.locate(name);
  const training = await openFrozen(ledger.init);
  const [experiment, sampleSeeds] = [withBudgetOf(training, options.maxFlops), sampleSeedsFor(training, options)];
  const combinations = combinationsOf(options.vary ?? []);
  const count = names.length * combinations.length * sampleSeeds.length;
  if (count > MOST_RUNS) throw new InputError(`That makes ${count} runs, and a try makes at most ${MOST_RUNS}.`);

  const variants = names.flatMap((name) => combinations.map((varied) => ({ name, varied })));
  const pool = new RunPool(ledger.init.limits, hooks);
  const play = async (index: number, signal: AbortSignal): Promise<{ text: string; isRun: boolean }> => {
    const { name, varied } = variants[index];
    const label = [name, ...Object.entries(varied).map(([key, value]) => `${key}=${JSON.stringify(value)}`)].join(" ");
    const method_kwargs = { [name]: { ...writtenKwargs(keys, name, registry), ...varied } };
    try {
      const method = await pool.enter(name, { ...keys, method_kwargs }, experiment);
      const runs = await Promise.all(
        sampleSeeds.map((sampleSeed) => pool.run(experiment, method, sampleSeed, "try", { signal })),
      );
      const settings = printable(clipped(`Settings: ${JSON.stringify(method.params)}`, 600));
      return { text: `${describeRuns(label, runs)}\n${settings}`, isRun: true };
    } catch (error) {
      hooks.signal?.throwIfAborted();
      return { text: printable(`CRASH ${label}: ${messageOf(error).replaceAll(process.cwd(), ".")}`), isRun: false };
    }
  };

  let [isAllRun, spent] = [true, 0n];
  const settle = (): void => {
    const { flops } = pool.takeCost();
    spent += BigInt(flops);
    ledger.spend(flops);
  };
  try {
    pool.useJobs([experiment], jobsFor(ledger.init, options.jobs));
    const isWhole = experiment.preset.max_flops === training.preset.max_flops;
    for (const line of isWhole ? championLine(ledger, training, sampleSeeds) : []) say(printable(line));
    for await (const { text, isRun } of pool.inOrder(variants.length, sampleSeeds.length, play)) {
      settle();
      isAllRun &&= isRun;
      say(text);
    }
  } finally {
    await pool.close();
    await training.dispose();
    settle();
  }
  say(
    `That took ${formatFlops(spent)} FLOPs, which count in the search's total. So few runs show only large differences.`,
  );
  return isAllRun;
}
