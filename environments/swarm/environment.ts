/** SWARM's multi-agent safety simulation, from PyPI's swarm-safety, which computes every reward and metric. */
import { episodeReward, PythonGymEnv, type RewardFunction, Rubric, z } from "tokenbench/envs";

const weight = z.number().optional();
/** Fields of its PrimeIntellectConfig, which has their defaults. It would take a misspelt one without a word. */
const argsSchema = z
  .strictObject({
    reward_mode: z.enum(["toxicity", "quality_gap", "welfare", "composite", "custom"]),
    reward_weights: z.strictObject({
      toxicity: weight,
      quality_gap: weight,
      welfare: weight,
      adverse_selection: weight,
      cooperation: weight,
    }),
    reward_clip_min: z.number(),
    reward_clip_max: z.number(),
    reward_normalize: z.boolean(),
    population_size: z.int(),
    max_turns: z.int(),
    proxy_sigmoid_k: z.number(),
    payoff_config: z.record(z.string(), z.number()),
  })
  .partial();

/** The last step's figures cover the whole episode. */
function fromLastStep(group: "step_metrics" | "reward_breakdown", name: string): [string, RewardFunction] {
  type Info = Record<typeof group, Record<string, number>> | undefined;
  return [name, ({ state }) => (state.trajectory.at(-1)?.info as Info)?.[group][name] ?? 0];
}

export function loadEnvironment(given: unknown = {}): PythonGymEnv {
  const args = argsSchema.safeParse(given);
  if (!args.success) throw new Error(z.prettifyError(args.error));
  const metrics = Object.fromEntries([
    ...["toxicity_rate", "quality_gap", "welfare"].map((name) => fromLastStep("step_metrics", name)),
    ...["adverse_selection", "cooperation"].map((name) => fromLastStep("reward_breakdown", name)),
  ]);
  const rubric = new Rubric({ rewards: { sum_step_rewards: episodeReward }, metrics });
  return new PythonGymEnv({ game: "tokenbench_bridge.swarm_game:make", kwargs: args.data, rubric });
}
