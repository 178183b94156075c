/** How a trial stands, in a file that any command can read, and the requests that any command can make of it. */
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { InputError, messageOf } from "../../common/errors.ts";
import { writeFileAtomic } from "../../common/files/atomic-file.ts";
import { claim, isClaimed } from "../../common/files/claim.ts";
import { readJsonFile } from "../../common/formats/json.ts";
import { makeScratch, scratchOf } from "../ledger.ts";
import type { Hooks } from "../run-pool.ts";

export const POLL_MS = 250;

const stateSchema = z.object({
  format_version: z.literal(1),
  method: z.string(),
  /** Milliseconds since 1970. */
  began: z.number(),
  standing: z.string(),
  progress: z.tuple([z.string(), z.number(), z.string()]).optional(),
  /** Why it ended with no verdict. */
  failure: z.object({ message: z.string(), is_bad_input: z.boolean() }).optional(),
});
export type TrialState = z.output<typeof stateSchema> & { isRunning: boolean };

/** As the reason of the hooks' signal, this ends a trial with a verdict on the pairs so far, if there are any. */
export class StopRequest extends Error {}

const REQUESTS = {
  stop: (): Error => new StopRequest("It was stopped before its duel had a pair."),
  interrupt: (): Error => new Error("It was interrupted."),
};
export type Request = keyof typeof REQUESTS;

const statePath = (code: string): string => join(scratchOf(code), "trial.json");
const runningOf = (code: string): string => join(scratchOf(code), "running");

/** Undefined if the latest trial has its verdict. */
export function readState(code: string): TrialState | undefined {
  const isRunning = isClaimed(runningOf(code));
  try {
    return { ...stateSchema.parse(readJsonFile(statePath(code))), isRunning };
  } catch {
    return undefined;
  }
}

export const clearState = (code: string): void => rmSync(statePath(code), { force: true });

export function askTrial(code: string, request: Request): void {
  if (isClaimed(runningOf(code))) writeFileAtomic(join(runningOf(code), request), "");
}

/** Runs a trial where other commands can watch it, and end it. */
export async function inPublic<T>(
  code: string,
  method: string,
  hooks: Hooks,
  work: (hooks: Hooks) => Promise<T>,
): Promise<T> {
  makeScratch(code);
  const held = claim(runningOf(code));
  if (!held) throw new InputError(`A trial of the research run "${code}" is going on. Wait for it.`);
  const requests = Object.keys(REQUESTS) as Request[];
  for (const request of requests) rmSync(join(runningOf(code), request), { force: true });

  const state: z.output<typeof stateSchema> = {
    format_version: 1,
    method,
    began: Date.now(),
    standing: "It has begun.",
  };
  const asked = new AbortController();
  let written = "";
  const publish = (): void => {
    const text = JSON.stringify(state);
    if (text !== written) writeFileAtomic(statePath(code), text);
    written = text;
  };
  const timer = setInterval(() => {
    const request = requests.find((name) => existsSync(join(runningOf(code), name)));
    if (request) asked.abort(REQUESTS[request]());
    try {
      publish();
    } catch (error) {
      asked.abort(error);
    }
  }, 2 * POLL_MS);

  try {
    publish();
    const made = await work({
      signal: AbortSignal.any([asked.signal, hooks.signal ?? []].flat()),
      onProgress(...progress) {
        state.progress = progress;
        hooks.onProgress?.(...progress);
      },
      onStanding(standing) {
        state.standing = standing;
        hooks.onStanding?.(standing);
      },
    });
    clearState(code);
    return made;
  } catch (error) {
    state.failure = { message: messageOf(error), is_bad_input: error instanceof InputError };
    publish();
    throw error;
  } finally {
    clearInterval(timer);
    held.release(true);
  }
}
