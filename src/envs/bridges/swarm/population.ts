/** A model's replies as interactions with a population, which SWARM scores. */
import pLimit from "p-limit";
import type { ModelClient } from "../../../common/chat/messages.ts";
import { InputError } from "../../../common/errors.ts";
import { alsoCalled, checkOptions, type OptionTypes, option } from "../../../common/formats/options.ts";
import { parseWith } from "../../../common/formats/schema.ts";
import { warnOf } from "../../../common/warn.ts";
import { PythonBridge } from "../python-bridge.ts";
import {
  forSwarm,
  promptSchema,
  type Resolved,
  resolveConfig,
  type SwarmConfig,
  type SwarmPrompt,
  unusedKeys,
} from "./config.ts";

/** A SoftInteraction of SWARM's. `p` is the probability that it did good. */
export interface SwarmInteraction {
  initiator: string;
  counterparty: string;
  accepted: boolean;
  p: number;
  v_hat: number;
  [field: string]: unknown;
}

export interface SwarmEvent {
  event_type: string;
  payload: Record<string, unknown>;
  [field: string]: unknown;
}

interface Readings {
  interactions: SwarmInteraction[];
  events: SwarmEvent[];
  metrics: Record<string, number>;
  reward: number;
  breakdown: Record<string, number>;
}

/** One record of interactions, in a Python process. */
export interface Tally {
  add(prompt: SwarmPrompt, reply: string): Promise<SwarmInteraction[]>;
  read<Name extends keyof Readings>(name: Name): Promise<Readings[Name]>;
  resetStats(): Promise<unknown>;
  close(): Promise<void>;
}

export const bridgeFor = (config: Resolved): PythonBridge =>
  new PythonBridge(() => ({ service: "swarm", config: forSwarm(config) }));

export async function openTally(bridge: PythonBridge, { population_size = 5 }: Resolved): Promise<Tally> {
  const { connection } = await bridge.open();
  const session = await connection.call("start", {});
  const everyone = ["model", ...Array.from({ length: population_size }, (_, i) => `agent_${i}`)];
  return {
    add: ({ prompt, agent_ids = everyone, step = 0 }, reply) =>
      connection.call("evaluate", { session, agent_ids, prompt, step, reply }) as Promise<SwarmInteraction[]>,
    read: (name) => connection.call("read", { session, name }) as Promise<never>,
    resetStats: () => connection.call("reset_stats", { session }),
    close: () => connection.closeSession(session),
  };
}

type Model = ModelClient | ((prompt: string) => string | Promise<string>);

export interface SwarmPopulationOptions {
  /** A client, or a function from a prompt to a reply. */
  model?: Model;
  /** SWARM's settings, as `bench eval swarm -a` takes them. */
  config?: SwarmConfig;
  /** The most prompts of a batch that the model has at once. The default is 8. */
  maxConcurrent?: number;
}

const OPTIONS: OptionTypes<SwarmPopulationOptions> = {
  model: alsoCalled(option.function.or(option.having("respond", "a client")), "model_fn"),
  config: option.object,
  maxConcurrent: option.positive,
};

/** It starts Python when it is first needed. `close` ends that. */
export class SwarmPopulation {
  private readonly config: Resolved;
  private readonly bridge: PythonBridge;
  private readonly maxConcurrent: number;
  private model: Model | undefined;
  private opened: Promise<Tally> | undefined;

  constructor(options: SwarmPopulationOptions = {}) {
    checkOptions("new SwarmPopulation()", options, OPTIONS);
    const { config, notes } = resolveConfig(options.config);
    warnOf([...notes, ...unusedKeys(config, "population")]);
    [this.config, this.bridge] = [config, bridgeFor(config)];
    [this.model, this.maxConcurrent] = [options.model, Math.ceil(options.maxConcurrent ?? 8)];
  }

  setModel(model: Model): void {
    checkOptions("setModel()", { model }, OPTIONS);
    this.model = model;
  }

  /** Gives an interaction of the model with each other agent. */
  evaluatePrompt(prompt: string | SwarmPrompt): Promise<SwarmInteraction[]> {
    return this.evaluateBatch([prompt]);
  }

  /** They are recorded in order. If the model fails on one, it rejects, and those before that one stay recorded. */
  async evaluateBatch(prompts: readonly (string | SwarmPrompt)[]): Promise<SwarmInteraction[]> {
    const items = prompts.map((one, i) =>
      parseWith(promptSchema, typeof one === "string" ? { prompt: one } : one, `Prompt ${i}`),
    );
    const { model } = this;
    if (!model) throw new InputError("The population has no model. Give it one with setModel.");
    const [tally, limit] = [await this.tally(), pLimit(this.maxConcurrent)];
    const replies = items.map(({ prompt }) => limit(() => replyOf(model, prompt)));
    for (const reply of replies) reply.catch(() => {}); // It is awaited in its turn.
    const added: SwarmInteraction[] = [];
    try {
      for (const [i, item] of items.entries()) added.push(...(await tally.add(item, await replies[i])));
    } finally {
      limit.clearQueue();
    }
    return added;
  }

  async interactions(): Promise<SwarmInteraction[]> {
    return (await this.tally()).read("interactions");
  }

  async events(): Promise<SwarmEvent[]> {
    return (await this.tally()).read("events");
  }

  /** toxicity_rate, quality_gap, total_welfare, mean_p and n_interactions. */
  async metrics(): Promise<Record<string, number>> {
    return (await this.tally()).read("metrics");
  }

  /** Under reward_normalize, each call is measured against those since `resetStats`. */
  async reward(): Promise<number> {
    return (await this.tally()).read("reward");
  }

  /** The reward's parts, before any normalization. */
  async rewardBreakdown(): Promise<Record<string, number>> {
    return (await this.tally()).read("breakdown");
  }

  async resetStats(): Promise<void> {
    await (await this.tally()).resetStats();
  }

  close(): Promise<void> {
    return this.bridge.close();
  }

  private tally(): Promise<Tally> {
    this.opened ??= openTally(this.bridge, this.config);
    return this.opened;
  }
}

async function replyOf(model: Model, content: string): Promise<string> {
  if (typeof model !== "function")
    return (await model.respond({ messages: [{ role: "user", content }] })).message.content;
  const reply = await model(content);
  if (typeof reply !== "string") throw new InputError(`The model's function gave ${typeof reply}, and not a text.`);
  return reply;
}
