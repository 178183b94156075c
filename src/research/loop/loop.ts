/** Drives an agent unattended. The agent only writes a method; the loop checks what it touched, tries it and commits. */
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { InputError, messageOf } from "../../common/errors.ts";
import { writeFileAtomic } from "../../common/files/atomic-file.ts";
import { plural } from "../../common/format.ts";
import { readJsonFile } from "../../common/formats/json.ts";
import { parseWith } from "../../common/formats/schema.ts";
import { groupIsRunning } from "../../common/processes/status.ts";
import { declaredNames, findMethodFiles, METHOD_FILE } from "../../optimize/method-files.ts";
import { admitChampion } from "../champion.ts";
import type { Trial } from "../entries.ts";
import { SKILL_FILE } from "../init.ts";
import { forgetSavedRuns } from "../judging/saved-runs.ts";
import { type Ledger, ledgerPath } from "../ledger.ts";
import { refuseIfUnsealed, withLedger } from "../lock.ts";
import { branchOf, logOf, nextVersion, untriedVersion, type Version } from "../names.ts";
import { type Hooks, RunPool } from "../run-pool.ts";
import { costliestTrial, disposeAll, openSearchTasks } from "../tasks.ts";
import { runTrial } from "../trial.ts";
import type { Agent } from "./command-agent.ts";
import { changedPaths, checkRepository, commit, git, rewind, shelve, switchTo } from "./git.ts";

/** An agent that writes nothing this many times in a row is broken, or out of credit. */
const MAX_IDLE = 3;

export interface LoopOptions {
  code: string;
  agent: Agent;
  /** The ledger's totals, so that the same command after a crash does the rest. */
  iterations: number;
  flops: bigint | undefined;
  /** In place of `iterations`: so many trials besides those that the ledger has. */
  more?: number;
  jobs?: number;
  /** This command's own time. */
  seconds: number;
  hooks: Hooks;
  onTrial(trial: Trial, ledger: Ledger): void;
  onNotice(message: string): void;
}

/** Exists while the working tree may hold the loop's own changes. `base` is set while an agent may be at work. */
const markerSchema = z.object({ code: z.string(), base: z.string().optional(), group: z.int().positive().optional() });
const markerPath = (): string => git("rev-parse", "--git-path", "tokenbench-loop.json");
const mark = (marker: z.input<typeof markerSchema>): void => writeFileAtomic(markerPath(), JSON.stringify(marker));

function setAside(code: string, name: string): string {
  const ref = `refs/tokenbench/${code}/${name}-${Date.now()}`;
  shelve(ref, `Set aside from the research run ${code}: ${name}`);
  return ref;
}

/** Undoes the iteration that a crash or Ctrl-C cut short. Nothing is thrown away. */
function recover({ onNotice }: LoopOptions): void {
  if (!existsSync(markerPath())) return;
  const { code, base, group } = parseWith(markerSchema, readJsonFile(markerPath()), markerPath());
  if (group && groupIsRunning(group))
    throw new InputError(
      `An earlier loop's agent is still running, as process group ${group}. Wait for it, or end it.`,
    );
  if (git("branch", "--show-current") === branchOf(code)) {
    if (!base) commit([ledgerPath(code)], `Record a trial of ${code}`);
    else if (git("rev-parse", "HEAD") !== base || changedPaths().length > 0) {
      rewind(branchOf(code), base);
      onNotice(`What was left of an unfinished iteration is kept as ${setAside(code, "unfinished")}.`);
    }
  }
  rmSync(markerPath());
}

/** What `init` has just written is committed. Any other change would be taken for an agent's. */
function startClean(code: string): void {
  const isNew = (path: string): boolean => git("ls-tree", "HEAD", "--", path) === "";
  const fresh = [ledgerPath(code), logOf(code), SKILL_FILE].filter(isNew);
  const dirty = changedPaths().filter((path) => !fresh.includes(path));
  if (dirty.length > 0)
    throw new InputError(`The working tree has changes: ${dirty.slice(0, 5).join(", ")}. Commit or stash them first.`);
  switchTo(branchOf(code));
  commit(fresh, `Start the research run ${code}`);
  if (git("ls-files", "--", ledgerPath(code)) === "")
    throw new InputError(`${ledgerPath(code)} is ignored by git, or is not on the branch ${branchOf(code)}.`);
}

const namesIn = (folder: string): string[] =>
  findMethodFiles([folder], () => {}).flatMap((file) => declaredNames(file) ?? "?");

/** Has the agent write a version, and commits it. Returns why not, if it is rejected. */
async function write(
  ledger: Ledger,
  version: Version,
  options: LoopOptions,
): Promise<{ fault: string; idle: boolean } | undefined> {
  const { code, agent, hooks } = options;
  const base = git("rev-parse", "HEAD");
  mark({ code, base });
  const onStart = (group: number): void => mark({ code, base, group });
  const failure = await agent({ ledger, version, signal: hooks.signal, onStart }).then(() => undefined, messageOf);
  mark({ code, base });
  rewind(branchOf(code), base); // The agent may have made commits, or left the branch.
  forgetSavedRuns(code); // git does not see these, so it may have written some.

  const changed = changedPaths();
  const strays = changed.filter((path) => path !== logOf(code) && !path.startsWith(`${version.folder}/`));
  const written = existsSync(join(version.folder, METHOD_FILE));
  const fault = [
    failure,
    strays.length > 0 && `It touched files outside ${version.folder}/: ${strays.slice(0, 5).join(", ")}.`,
    !written && `It did not write ${version.folder}/${METHOD_FILE}.`,
    written && String(namesIn(version.folder)) !== version.name && `It must declare one methodName, "${version.name}".`,
  ].find((found) => typeof found === "string");
  const kept = fault && changed.length > 0 ? ` Its changes are kept as ${setAside(code, `v${version.number}`)}.` : "";
  if (!fault) commit([version.folder, logOf(code)], `Add ${version.name}`);
  mark({ code });
  return fault ? { fault: fault + kept, idle: changed.length === 0 } : undefined;
}

function reject(ledger: Ledger, { name }: Version, reason: string): Trial {
  const cost = new RunPool(ledger.init.limits, {}).takeCost();
  const about = { method: name, kwargs: {}, source_hash: null, parent: ledger.champion.method, idea: "" };
  const findings = { verdict: "rejected" as const, reason, notes: [], train_losses: [], duel: null };
  const trial: Trial = { type: "trial", iteration: ledger.trials.length + 1, ...about, ...findings, ...cost };
  ledger.append(trial);
  return trial;
}

async function iterate(ledger: Ledger, options: LoopOptions): Promise<string> {
  const { code, hooks, onTrial, onNotice } = options;
  refuseIfUnsealed(ledger);
  const before = ledger.trials.length;
  const iterations = options.more === undefined ? options.iterations : before + options.more;
  if (before >= iterations)
    return `the run has ${plural(before, "trial")} already, and --iterations counts them all. Ask for more with --more`;
  const tasks = await openSearchTasks(ledger.init);
  // Before an agent is paid for.
  await admitChampion(new RunPool(ledger.init.limits, hooks), ledger, tasks.training).finally(() =>
    disposeAll(tasks.all),
  );
  commit([ledgerPath(code)], `Score the champion of ${code} again`);
  const costliest = costliestTrial(tasks, ledger.init.pairs);
  const began = performance.now();
  for (let idle = 0; ; ) {
    if (ledger.trials.length >= iterations) return "the limit on iterations is reached";
    if (performance.now() - began >= 1000 * options.seconds) return "the limit on time is reached";
    if (options.flops && ledger.flops + costliest > options.flops) return "another trial could pass the limit on FLOPs";

    const untried = untriedVersion(ledger);
    const version = untried ?? nextVersion(ledger);
    const refusal = untried ? undefined : await write(ledger, version, options);
    hooks.signal?.throwIfAborted();
    idle = refusal?.idle ? idle + 1 : 0;
    if (idle === MAX_IDLE) throw new Error(`The agent wrote nothing ${MAX_IDLE} times in a row. ${refusal?.fault}`);
    if (refusal?.idle) {
      onNotice(refusal.fault);
      continue;
    }
    mark({ code });
    const trial = refusal
      ? reject(ledger, version, refusal.fault)
      : await runTrial(ledger, { method: version.name, jobs: options.jobs }, hooks);
    commit([ledgerPath(code)], `Record ${version.name}: ${trial.verdict}`);
    onTrial(trial, ledger);
  }
}

/** Returns why it stopped. */
export async function runLoop(options: LoopOptions): Promise<string> {
  const { code } = options;
  checkRepository();
  // Twice: putting the tree in order may bring another ledger, from the run's branch or from before a crash.
  await withLedger(code, async () => {
    recover(options);
    startClean(code);
  });
  const reason = await withLedger(code, (ledger) => iterate(ledger, options));
  rmSync(markerPath(), { force: true });
  return reason;
}
