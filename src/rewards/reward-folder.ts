/** A reward folder that has been read, and can score any number of workspaces. */
import { resolve } from "node:path";
import pLimit, { type LimitFunction } from "p-limit";
import { InputError } from "../common/errors.ts";
import { aggregate, WEIGHTED_MEAN } from "./aggregate.ts";
import type { Declared } from "./criterion.ts";
import { type CriterionScore, type Detail, type Graded, roundedOrNull } from "./details.ts";
import { inIsolation } from "./isolate.ts";
import { isAgent, runJudge } from "./judge/run-judge.ts";
import { filesIn, type Group, inputsOf, type Leaf, leavesOf, listFolder, rewardsOf, weightOf } from "./layout.ts";
import type { Scene } from "./scene.ts";
import { WorkerPool } from "./workers/pool.ts";

export interface Concurrency {
  /** The most criteria that run at once. The default is 8, and 0 lifts the limit, as for the next two. */
  maxConcurrentProgrammatic?: number;
  /** Calls to model judges. The default is 8. */
  maxConcurrentLlm?: number;
  /** Agent judges. The default is 2. */
  maxConcurrentAgent?: number;
}

export type Limits = Record<Graded["kind"], LimitFunction>;

export function limitsOf({
  maxConcurrentProgrammatic = 8,
  maxConcurrentLlm = 8,
  maxConcurrentAgent = 2,
}: Concurrency): Limits {
  const [programmatic, llm, agent] = [maxConcurrentProgrammatic, maxConcurrentLlm, maxConcurrentAgent].map((most) =>
    pLimit(most || Infinity),
  );
  return { programmatic, llm, agent };
}

export const kindOf = (leaf: Leaf): Graded["kind"] =>
  "file" in leaf ? "programmatic" : isAgent(leaf) ? "agent" : "llm";

function combine(node: Leaf | Group, graded: ReadonlyMap<Leaf, Graded>): Detail {
  if (!("inputs" in node)) return graded.get(node) as Graded;
  const { aggregation, threshold } = node.rule ?? WEIGHTED_MEAN;
  const components = [...node.inputs].map(([name, input]) => ({
    name,
    weight: weightOf(name, input, node.rule),
    detail: combine(input, graded),
  }));
  const exact = aggregate(
    components.map(({ weight, detail }) => ({ weight, value: detail.score })),
    { aggregation, threshold },
  );
  const score = roundedOrNull(exact);
  if (!node.rule && components.length === 1) return { ...components[0].detail, score };
  return {
    kind: "group",
    score,
    aggregation,
    threshold: aggregation === "threshold" ? threshold : undefined,
    components,
  };
}

export class RewardFolder {
  private constructor(
    private readonly path: string,
    private readonly pool: WorkerPool,
    readonly leaves: readonly [string, Leaf][],
    readonly rewards: Group["inputs"],
  ) {}

  static async open(path: string): Promise<RewardFolder> {
    const listing = listFolder(path);
    const files = [...new Set(filesIn(listing))];
    const pool = new WorkerPool(files);
    try {
      const inputs = inputsOf(listing, new Map((await pool.declarations()).map((declared, i) => [files[i], declared])));
      return new RewardFolder(resolve(path), pool, leavesOf(inputs), rewardsOf(listing, inputs));
    } catch (error) {
      pool.close();
      throw error;
    }
  }

  /** Each reward's score, with all that went into it. */
  async score(subject: Omit<Scene, "folder">, limits: Limits, signal?: AbortSignal): Promise<Record<string, Detail>> {
    const [scene, graded] = [{ ...subject, folder: this.path }, new Map<Leaf, Graded>()];
    const grade = async (leaf: Leaf, limit: LimitFunction): Promise<void> => {
      if (!("file" in leaf)) return void graded.set(leaf, await runJudge(leaf, scene, limit, signal));
      const criteria = await Promise.all(
        leaf.declared.map((declared, index) =>
          limit(() => this.check(declared, { file: leaf.file, index, scene }, signal)),
        ),
      );
      const outside = criteria.filter(({ value }) => Number(value) < 0 || Number(value) > 1);
      const warnings = outside.map(
        ({ name, value }) => `${name} gave ${value}, which is not from 0 to 1, and counts as it is.`,
      );
      graded.set(leaf, { kind: "programmatic", score: aggregate(criteria, leaf.scoring), criteria, warnings });
    };
    // An agent that is not isolated may change the workspace, so such agents go last, and one at a time.
    const mayWrite = (leaf: Leaf): boolean => "judge" in leaf && isAgent(leaf) && !leaf.judge.isolated;
    const leaves = this.leaves.map(([, leaf]) => leaf);
    await Promise.all(leaves.filter((leaf) => !mayWrite(leaf)).map((leaf) => grade(leaf, limits[kindOf(leaf)])));
    for (const leaf of leaves.filter(mayWrite)) await limits.agent(() => grade(leaf, pLimit(1)));
    signal?.throwIfAborted();
    return Object.fromEntries([...this.rewards].map(([name, node]) => [name, combine(node, graded)]));
  }

  /** Ends its workers. They start again if it scores again. */
  close(): void {
    this.pool.close();
  }

  private async check(
    declared: Declared,
    job: { file: string; index: number; scene: Scene },
    signal?: AbortSignal,
  ): Promise<CriterionScore> {
    const { name, description, weight, isolated, timeoutSeconds } = declared;
    const run = (scene: Scene): ReturnType<WorkerPool["check"]> =>
      this.pool.check({ ...job, scene }, timeoutSeconds, signal);
    try {
      signal?.throwIfAborted();
      const checked = await (isolated ? inIsolation(job.scene, run) : run(job.scene));
      return { name, description, weight, value: Number(checked.raw), ...checked };
    } catch (cause) {
      // A package that we lack says nothing of the work.
      return { name, description, weight, value: cause instanceof InputError ? null : 0, raw: null, cause };
    }
  }
}
