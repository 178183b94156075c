/** One trial: conformance, a smoke run, the training targets, and then, if it is promising, a duel. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import type { Experiment } from "../bench/experiment.ts";
import { InputError, messageOf } from "../common/errors.ts";
import { hashData } from "../common/hash.ts";
import { readTextFile } from "../common/text-file.ts";
import { Registry } from "../optimize/registry.ts";
import { mean } from "../report/statistics.ts";
import { Arena, type Contestant, type Hooks, pairsOf } from "./arena.ts";
import { checkMethod } from "./check-method.ts";
import { ALPHA, duel, freshPair, logRatio } from "./duel.ts";
import { changedError, openFrozen, presetFileChanged } from "./frozen.ts";
import type { Ledger, Trial } from "./ledger.ts";
import { refuseIfUnsealed } from "./lock.ts";

/** The champion's training losses were lucky as well as good, so a challenger may be a tenth behind them. */
const PROMISING = Math.log(1.1);
const SMOKE_SHARE = 20n;
const MAX_IDEA = 300;
/** The user's reward folder. */
const OWN_CHECKS = "research/trial-checks";

export interface TrialOptions {
  method: string;
  idea?: string;
  parent?: string;
}

type Outcome = Pick<Trial, "verdict" | "reason">;
type Findings = Pick<Trial, "train_losses" | "duel">;

/** A fault of the champion's, or of the machine's, which says nothing of the challenger. */
class NotItsFault extends Error {}

export async function admitChampion(arena: Arena, { champion }: Ledger): Promise<Contestant> {
  const admitted = await arena.admit(champion.method, champion.kwargs).catch(() => undefined);
  if (admitted?.hash === champion.source_hash) return admitted;
  throw changedError(`The source of the champion, ${champion.method},`);
}

/** The first paragraph of the method's README. */
function ideaIn(file: string): string | undefined {
  try {
    const readme = join(dirname(file), "README.md");
    const paragraphs = existsSync(readme) ? readTextFile(readme, 1e6).split(/\n\s*\n/) : [];
    return paragraphs.find((paragraph) => /^\s*[^#\s]/.test(paragraph));
  } catch {
    return undefined;
  }
}

/** Fills in `findings` as it goes. Rejects if the challenger crashes. */
async function contest(
  { arena, experiment, ledger }: { arena: Arena; experiment: Experiment; ledger: Ledger },
  [challenger, champion]: Contestant[],
  findings: Findings,
): Promise<Outcome> {
  const fault = await checkMethod(challenger, arena.hooks, existsSync(OWN_CHECKS) ? OWN_CHECKS : undefined);
  if (fault) throw new Error(fault);
  const pairs = pairsOf(experiment);
  const { preset } = experiment;
  const brief = { ...experiment, preset: { ...preset, max_flops: preset.max_flops / SMOKE_SHARE + 1n } };
  await arena.run(brief, challenger, pairs[0], "smoke run");

  const losses = await arena.score(experiment, challenger, pairs, "training");
  findings.train_losses = losses;
  const theirs = ledger.champion.train_losses;
  const training = `${mean(losses).toFixed(3)} against ${champion.name}'s ${mean(theirs).toFixed(3)}`;
  if (String(losses) === String(theirs))
    return {
      verdict: "discard",
      reason: `Its training losses are exactly ${champion.name}'s, so nothing that it changes has any effect.`,
    };
  if (mean(losses.map((loss, i) => logRatio(loss, theirs[i]))) > PROMISING)
    return { verdict: "discard", reason: `It is behind on the training targets: ${training}.` };

  const count = ledger.init.pairs;
  const { won, ...played } = await duel(count, async (index) => {
    const [pair, stage] = [freshPair(experiment, index), `duel ${index + 1}/${count}`];
    const [own] = await arena.score(experiment, challenger, [pair], stage);
    const [other] = await arena.score(experiment, champion, [pair], stage).catch((error: unknown) => {
      throw new NotItsFault(`The champion failed on sample ${pair.sample}: ${messageOf(error)} Try again.`);
    });
    return { ...pair, champion: other, challenger: own };
  });
  findings.duel = { champion: champion.name, ...played };
  const [own, other] = (["challenger", "champion"] as const).map((side) =>
    mean(played.pairs.map((pair) => pair[side])),
  );
  const fresh = `${own.toFixed(3)} against ${other.toFixed(3)} on ${played.pairs.length} fresh pairs (p = ${played.p.toFixed(3)})`;
  if (won) return { verdict: "keep", reason: `It beat ${champion.name}: ${fresh}.` };
  const cause =
    own < other ? `Its gain may be chance, as p is above ${ALPHA}` : "Its showing in training did not carry over";
  return { verdict: "discard", reason: `${cause}: ${fresh}, after ${training} in training.` };
}

/** The caller holds the ledger. An interrupted trial leaves nothing in it. */
export async function runTrial(ledger: Ledger, options: TrialOptions, hooks: Hooks): Promise<Trial> {
  refuseIfUnsealed(ledger);
  const { init } = ledger;
  const { method } = options;
  const file = new Registry().locate(method);
  const experiment = await openFrozen(init);
  const arena = new Arena(init.limits, hooks);
  const champion = await admitChampion(arena, ledger);
  const kwargs = experiment.preset.method_kwargs[method] ?? {};
  const findings: Findings = { train_losses: [], duel: null };
  let challenger: Contestant | undefined;
  let outcome: Outcome;
  try {
    challenger = await arena.admit(method, kwargs);
    const key = hashData([challenger.hash, kwargs]);
    const earlier = [init, ...ledger.trials].find(
      (entry) =>
        entry.method === method && entry.train_losses.length > 0 && hashData([entry.source_hash, entry.kwargs]) === key,
    );
    if (earlier)
      throw new InputError(`${method} has been tried as it is, and gets no second draw. Write a new version.`);
    outcome = await contest({ arena, experiment, ledger }, [challenger, champion], findings);
  } catch (error) {
    hooks.signal?.throwIfAborted();
    if (error instanceof InputError || error instanceof NotItsFault) throw error;
    outcome = { verdict: "crash", reason: messageOf(error).replaceAll(process.cwd(), ".") };
  } finally {
    await experiment.dispose();
  }

  const notes = [
    challenger?.understated && "It reported lower losses than the harness measured. Only the harness's count.",
    presetFileChanged(init) && `The preset ${init.preset_name} has been edited. The frozen one was used.`,
  ];
  const idea = options.idea ?? ideaIn(file) ?? challenger?.description ?? "";
  const trial: Trial = {
    type: "trial",
    iteration: ledger.trials.length + 1,
    method,
    kwargs,
    source_hash: challenger?.hash ?? null,
    parent: options.parent ?? challenger?.parent ?? champion.name,
    idea: idea.replace(/\s+/g, " ").trim().slice(0, MAX_IDEA),
    ...outcome,
    notes: notes.filter((note) => typeof note === "string"),
    ...findings,
    ...arena.cost,
  };
  ledger.append(trial);
  return trial;
}
