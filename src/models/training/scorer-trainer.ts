import { ANY, compile, Graph, gradients, logSoftmax, mul, type Program, pick, sub } from "../../graph/index.ts";
import { type Network, outputsOfIds, sequenceFeeds } from "../encoders/heads.ts";
import { Weights } from "../weights.ts";
import { AdamW, type Parameters } from "./adamw.ts";

/** Trains an encoder and its head in place: by squared error if it has one output, and else by cross-entropy. */
export class ScorerTrainer {
  private constructor(
    private readonly learning: Program<string>,
    private readonly optimizer: AdamW,
  ) {}

  static async create(network: Network, parameters: Parameters, weightDecay: number): Promise<ScorerTrainer> {
    const graph = new Graph();
    const weights = new Weights(graph);
    const outputs = outputsOfIds(network, weights);
    const error = sub(outputs, graph.input("values", "float32", [ANY, 1]));
    const surprise = mul(pick(logSoftmax(outputs), graph.input("classes", "int32", [ANY, 1])), -1);
    const losses = outputs.shape[1] === 1 ? mul(error, error) : surprise;
    const variables = [...parameters].map(([name, { shape }]) => weights.get(name, shape));
    const slopes = gradients(mul(losses, graph.input("share", "float32", [])), variables);
    const named = Object.fromEntries(slopes.map((slope, i) => [variables[i].name, slope]));
    return new ScorerTrainer(
      await compile({ losses, ...named }, { weights: parameters }),
      new AdamW(parameters, weightDecay),
    );
  }

  /** One update on sequences of one length, each of which weighs `share`. Returns their mean loss before it. */
  async step(sequences: readonly number[][], labels: number[], share: number, rate: number): Promise<number> {
    const [batch, time] = [sequences.length, sequences[0].length];
    const outputs = await this.learning.run({
      ...sequenceFeeds(batch, time),
      ids: { data: Int32Array.from(sequences.flat()), shape: [batch, time] },
      values: { data: Float32Array.from(labels), shape: [batch, 1] },
      classes: { data: Int32Array.from(labels), shape: [batch, 1] },
      share: { data: Float32Array.of(share), shape: [] },
    });
    this.optimizer.update(outputs, rate);
    return (outputs.losses.data as Float32Array).reduce((sum, loss) => sum + loss, 0) / batch;
  }

  dispose(): Promise<void> {
    return this.learning.dispose();
  }
}
