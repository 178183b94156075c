/** Reading a reward folder into a tree of what it scores. */
import { readdirSync, realpathSync, statSync } from "node:fs";
import { join, parse, resolve } from "node:path";
import { z } from "zod";
import { fileFault, InputError } from "../common/errors.ts";
import { readBytes } from "../common/files/text-file.ts";
import { parseWith, strictObject } from "../common/formats/schema.ts";
import { readTomlFile } from "../common/formats/toml.ts";
import { suggest } from "../common/suggest.ts";
import { checkWeights, type Scoring, scoringShape, WEIGHTED_MEAN } from "./aggregate.ts";
import type { Declared } from "./criterion.ts";
import { type Judge, parseJudge } from "./judge/config.ts";
import { heedsWeights, unusedInConfig, unusedInJudge, unusedInOther } from "./unused-settings.ts";

const MAX_DEPTH = 8;
const MAX_ENTRIES = 10_000;
const CONFIG = "reward.toml";
const CRITERIA = /(?<!\.test|\.d)\.m?[jt]s$/;

const rule = strictObject({
  ...scoringShape,
  name: z.string().min(1).optional(),
  weights: z.record(z.string(), z.number()).default({}),
});
const configSchema = strictObject({
  reward: z.array(rule).default([]),
  scoring: z.record(z.string(), strictObject(scoringShape)).default({}),
});
export type Rule = z.output<typeof rule>;

/** A folder as it lies on disk. */
export interface Listing {
  path: string;
  config: z.output<typeof configSchema>;
  files: [name: string, file: string][];
  judges: [name: string, judge: Judge][];
  folders: [name: string, listing: Listing][];
  /** Of its own settings that have no effect. */
  warnings: string[];
}

export type Leaf = { file: string; declared: Declared[]; scoring: Scoring } | Judge;
export interface Group {
  inputs: Map<string, Leaf | Group>;
  rule?: Rule;
}

export const isPython = (file: string): boolean => file.endsWith(".py");
const holds = (file: string, pattern: RegExp): boolean =>
  pattern.test(String(readBytes(file, 100e6)).replaceAll("\0", ""));

/**
 * A task's own programs may lie beside its criteria. So Python files count only if one of them imports rewardkit, and
 * then JavaScript files count only if one of them imports tokenbench.
 */
export function listFolder(path: string): Listing {
  const listing = listAll(path, 0, { entries: MAX_ENTRIES });
  const files = filesIn(listing);
  const hasPython = files.some((file) => isPython(file) && holds(file, /^[^\w#\n]*(import|from)\s.*\brewardkit\b/m));
  const hasScripts = !hasPython || files.some((file) => !isPython(file) && holds(file, /["']tokenbench\b/));
  const sifted = (own: Listing): Listing => ({
    ...own,
    files: own.files.filter(([, file]) => (isPython(file) ? hasPython : hasScripts)),
    folders: own.folders.map(([name, child]) => [name, sifted(child)]),
  });
  return sifted(listing);
}

function listAll(path: string, depth: number, budget: { entries: number }): Listing {
  let names: string[];
  try {
    names = readdirSync(path)
      .filter((name) => !/^(\.|__(?!.*\.py$)|node_modules$)/.test(name))
      .sort();
  } catch (error) {
    throw new InputError(`Cannot read the reward folder ${path}: ${fileFault(error)}.`);
  }
  budget.entries -= names.length;
  if (depth > MAX_DEPTH || budget.entries < 0)
    throw new InputError(`${path}: a reward folder has at most ${MAX_DEPTH} levels and ${MAX_ENTRIES} entries.`);
  const listing: Listing = { path, config: configSchema.parse({}), files: [], judges: [], folders: [], warnings: [] };
  for (const name of names) {
    const [file, { name: stem, ext }] = [join(path, name), parse(name)];
    const entry = statSync(file, { throwIfNoEntry: false });
    if (entry?.isDirectory()) listing.folders.push([name, listAll(file, depth + 1, budget)]);
    else if (CRITERIA.test(name)) listing.files.push([stem, realpathSync(file)]);
    else if (isPython(name) && entry?.isFile()) listing.files.push([stem, resolve(file)]);
    else if (ext.toLowerCase() === ".toml")
      listing.warnings.push(...addToml(listing, file).map((note) => `${file}: ${note}`));
  }
  return listing;
}

/** Gives what in it has no effect. */
function addToml(listing: Listing, file: string): string[] {
  const [data, { name, base }] = [readTomlFile(file), parse(file)];
  if (Object.keys(data).some((key) => /^(judges?|criteri(on|a))$/i.test(key))) {
    const judge = parseJudge(data, file);
    listing.judges.push([name, judge]);
    return unusedInJudge(data, judge);
  }
  if (base !== CONFIG) return unusedInOther(data, file);
  listing.config = parseWith(configSchema, data, file);
  return unusedInConfig(data, listing.config);
}

export const warningsIn = ({ warnings, folders }: Listing): string[] => [
  ...warnings,
  ...folders.flatMap(([, listing]) => warningsIn(listing)),
];

/** A folder's own files come before those of its subfolders. */
export const filesIn = ({ files, folders }: Listing): string[] => [
  ...files.map(([, file]) => file),
  ...folders.flatMap(([, listing]) => filesIn(listing)),
];

export const weightOf = (
  name: string,
  node: Leaf | Group,
  { weights }: Pick<Rule, "weights"> = { weights: {} },
): number => (Object.hasOwn(weights, name) ? weights[name] : "judge" in node ? node.judge.weight : 1);

function checkGroup({ inputs, rule }: Group, folder: string): Group {
  const source = join(folder, CONFIG);
  const stray = Object.keys(rule?.weights ?? {}).find((name) => !inputs.has(name));
  if (stray)
    throw new InputError(
      `${source} weighs "${stray}", which is not in its folder.${suggest(stray, [...inputs.keys()])}`,
    );
  checkWeights(
    [...inputs].map(([name, node]) => weightOf(name, node, rule)),
    rule ?? WEIGHTED_MEAN,
    folder,
  );
  return { inputs, rule };
}

/** A file that declares nothing, and a folder with no such file or judge, are left out. */
export function inputsOf(listing: Listing, declarations: ReadonlyMap<string, Declared[]>): Group["inputs"] {
  const { path, config } = listing;
  const found: [string, Leaf | Group][] = [];
  for (const [name, file] of listing.files) {
    const [declared = [], scoring] = [
      declarations.get(file),
      Object.hasOwn(config.scoring, name) ? config.scoring[name] : WEIGHTED_MEAN,
    ];
    checkWeights(
      declared.map(({ weight }) => weight),
      scoring,
      file,
    );
    if (declared.length > 0) found.push([name, { file, declared, scoring }]);
  }
  const stray = Object.keys(config.scoring).find((name) => !found.some(([known]) => known === name));
  if (stray)
    throw new InputError(`${join(path, CONFIG)} has [scoring.${stray}], and no file of that name has criteria.`);
  found.push(...listing.judges);
  for (const [name, child] of listing.folders) {
    const [inputs, [rule, second]] = [inputsOf(child, declarations), child.config.reward];
    if (second || rule?.name)
      throw new InputError(`${join(child.path, CONFIG)}: a subfolder has at most one [[reward]], with no name.`);
    if (inputs.size > 0) found.push([name, checkGroup({ inputs, rule }, child.path)]);
  }
  const twice = found.find(([name], i) => found.findIndex(([other]) => other === name) < i);
  if (twice) throw new InputError(`${path} has two files or folders named "${twice[0]}". Rename one.`);
  if (found.length === 0 && config.reward.length > 0)
    throw new InputError(`${join(path, CONFIG)} has nothing to combine.`);
  return new Map(found.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Without subfolders that score, there is one reward, named "reward". With them, each entry of the folder is one. */
export function rewardsOf(listing: Listing, inputs: Group["inputs"]): Group["inputs"] {
  const { path, config } = listing;
  if (inputs.size === 0)
    throw new InputError(`${path} holds no criteria. Add a .ts or .py file of criteria, or a judge's .toml file.`);
  const isFlat = ![...inputs.values()].some((node) => "inputs" in node);
  const rewards = isFlat ? new Map() : new Map(inputs);
  for (const rule of config.reward) {
    if (!rule.name || rewards.has(rule.name))
      throw new InputError(`${join(path, CONFIG)}: each [[reward]] needs a name of its own.`);
    rewards.set(rule.name, checkGroup({ inputs, rule }, path));
  }
  if (isFlat && !rewards.has("reward")) return new Map([["reward", checkGroup({ inputs }, path)], ...rewards]);
  return rewards;
}

/** The files and the judges, under names such as "correctness/files". */
export const leavesOf = (inputs: Group["inputs"], prefix = ""): [string, Leaf][] =>
  [...inputs].flatMap(([name, node]): [string, Leaf][] =>
    "inputs" in node ? leavesOf(node.inputs, `${prefix}${name}/`) : [[prefix + name, node]],
  );

/** Names the files and judges that have weights which no reward heeds. */
export function unusedWeights(inputs: Group["inputs"], rewards: Group["inputs"]): string[] {
  const heeded = new Set<Leaf | Group>();
  const visit = (node: Leaf | Group): void => {
    if (!("inputs" in node)) return;
    const weighs =
      node.inputs.size > 1 ? heedsWeights(node.rule ?? WEIGHTED_MEAN) : node.rule?.aggregation === "weighted-sum";
    for (const [name, input] of node.inputs) {
      if (weighs && !Object.hasOwn(node.rule?.weights ?? {}, name)) heeded.add(input);
      visit(input);
    }
  };
  rewards.forEach(visit);
  return leavesOf(inputs).flatMap(([name, leaf]) => {
    if ("judge" in leaf)
      return leaf.judge.weight === 1 || heeded.has(leaf)
        ? []
        : `${name}: the judge's weight has no effect, as no reward weighs it by that.`;
    const isUnused = !heedsWeights(leaf.scoring) && leaf.declared.some(({ weight }) => weight !== 1);
    return isUnused ? `${name}: its weights have no effect, as the aggregation is ${leaf.scoring.aggregation}.` : [];
  });
}
