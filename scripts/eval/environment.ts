/** The task of python/perf/verifiers_task.py, on our side. */
import { Rubric, ToolEnv, tool, z } from "tokenbench/envs";

class Explosion extends Error {}

const parameters = z.object({ a: z.int(), b: z.int() });
const tools = [
  tool({ name: "add", description: "Adds.", parameters, run: ({ a, b }) => a + b }),
  tool({
    name: "divide",
    description: "Divides.",
    parameters,
    run: ({ a, b }) => (b ? Math.floor(a / b) : Promise.reject(new Error("zero"))),
  }),
  tool({
    name: "explode",
    description: "Fails.",
    parameters: z.object({}),
    run: () => Promise.reject(new Explosion()),
  }),
];
const rubric = new Rubric({
  rewards: {
    correct: ({ parser, completion, answer }) => parser.parseAnswer(completion) === answer,
    brief: ({ completion }) => 1 / (1 + completion.length),
  },
  weights: { brief: 0.5 },
});
const dataset = (limit: number): { question: string; answer: number }[] =>
  Array.from({ length: Math.min(limit, 1e5) }, (_, n) => ({ question: `What follows ${n}?`, answer: n + 1 }));

export const loadEnvironment = (): ToolEnv =>
  new ToolEnv({ dataset, tools, rubric, maxTurns: 3, stopErrors: [Explosion] });
