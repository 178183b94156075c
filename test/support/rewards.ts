import { onTestFinished, vi } from "vitest";
import { jsonServer } from "./json-server.ts";

export const IMPORT = 'import * as rk from "tokenbench/rewards";\n';

/** A server that stands for the judges named openai/… and anthropic/…, for one test. */
export async function useJudge(answer: Parameters<typeof jsonServer>[0]) {
  const server = await jsonServer(answer);
  for (const provider of ["OPENAI", "ANTHROPIC"]) {
    vi.stubEnv(`${provider}_BASE_URL`, server.url);
    vi.stubEnv(`${provider}_API_KEY`, "sk-judge-secret");
  }
  onTestFinished(() => void vi.unstubAllEnvs());
  return server;
}

export const judgeToml = (settings: string, criteria = 'description = "Good?"') =>
  `[judge]\n${settings}\n[[criterion]]\n${criteria}\n`;
