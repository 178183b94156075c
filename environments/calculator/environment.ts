import { Rubric, ToolEnv, tool, z } from "tokenbench/envs";

const parameters = z.object({ a: z.number(), b: z.number() });
const multiply = tool({ name: "multiply", description: "a times b", parameters, run: ({ a, b }) => a * b });
const dataset = Array.from({ length: 1000 }, (_, i) => ({
  question: `What is ${317 + i} * 48?`,
  answer: (317 + i) * 48,
}));
const lastNumber = (text = ""): string | undefined => text.replaceAll(",", "").match(/\d+/g)?.at(-1);
const rubric = new Rubric({
  rewards: { correct: ({ parser, completion, answer }) => lastNumber(parser.parseAnswer(completion)) === answer },
});

export const loadEnvironment = (): ToolEnv => new ToolEnv({ tools: [multiply], dataset, rubric });
