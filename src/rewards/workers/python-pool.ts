/** Criteria in Python, which Reward Kit itself loads and runs. rewardkit_worker.py is the other end. */
import { existsSync } from "node:fs";
import { relative } from "node:path";
import { InputError, messageOf } from "../../common/errors.ts";
import { below } from "../../common/files/paths.ts";
import { PythonConnection, type PythonService } from "../../common/python/connection.ts";
import { endMarked } from "../../common/sandboxes/containers/commands.ts";
import { type Confinement, confined, pathInside } from "../../common/sandboxes/workspace.ts";
import { TransientError } from "../../common/servers/retry.ts";
import { withDeadline } from "../../common/timer.ts";
import { type Declared, UnscoredError } from "../criterion.ts";
import { type CriterionInput, locate } from "../criterion-input.ts";
import type { Checked, CheckJob } from "./worker.ts";

const SERVICE: PythonService = {
  module: "tokenbench_bridge.rewardkit_worker",
  title: "The Python process",
  Fault: TransientError,
  background: true,
  runsChecks: true,
};
const LOAD_SECONDS = 300;

interface CommandQuestion {
  command: string[];
  cwd: string;
  env: Record<string, string>;
}
type Question = { locate: string } | CommandQuestion;
/** How far a criterion has come. */
type Step = { question: Question } | { checked: Checked } | { failure: string; is_unscored: boolean };

/** The criterion knows the workspace by its path here, and the command must get its path in the sandbox. */
function inSandbox(workspace: string, sandbox: Confinement, { command, cwd, env }: CommandQuestion): object {
  const inside = pathInside(workspace, sandbox);
  const moved = (text: string): string => text.replaceAll(workspace, inside);
  const own = Object.fromEntries(Object.entries(env).map(([key, value]) => [key, moved(value)]));
  const where = { cwd: below(workspace, cwd) ?? relative(inside, cwd), env: own };
  return { ...confined(workspace, sandbox, command.map(moved), where), cwd: existsSync(cwd) ? cwd : null };
}

function answerTo(question: Question, input: CriterionInput): object {
  try {
    if ("locate" in question) return { value: locate(input, question.locate) };
    return { value: inSandbox(input.workspace, input.sandbox as Confinement, question) };
  } catch (error) {
    return { refusal: messageOf(error) };
  }
}

/** Starts a criterion in a fork, and answers its questions until it has its result. */
async function attend(connection: PythonConnection, job: number, { file, index, input }: CheckJob): Promise<Checked> {
  const { workspace, sandbox } = input;
  let step = (await connection.call("start", { job, file, index, workspace, is_confined: !!sandbox }).catch((error) => {
    throw new TransientError(`The criterion could not be started: ${messageOf(error)}`);
  })) as Step;
  let hasRunCommand = false;
  while ("question" in step) {
    hasRunCommand ||= "command" in step.question;
    step = (await connection.call("resume", { job, answer: answerTo(step.question, input) })) as Step;
  }
  if ("failure" in step) throw new (step.is_unscored ? UnscoredError : Error)(step.failure);
  // Python's time-out ends only the engine's client. This also finds out if the container has gone.
  if (hasRunCommand && sandbox?.container?.mark) await endMarked(sandbox.container, sandbox.container.mark);
  return step.checked;
}

export class PythonPool {
  private current: { connection: PythonConnection; declared: Promise<Declared[][]> } | undefined;
  private count = 0;

  constructor(private readonly files: readonly string[]) {}

  /** What each file declares. */
  async declarations(): Promise<Declared[][]> {
    return this.files.length === 0 ? [] : this.open().declared;
  }

  async check(job: CheckJob, seconds: number, signal?: AbortSignal): Promise<Checked> {
    const [{ connection, declared }, number] = [this.open(), this.count++];
    await withDeadline(undefined, signal, () => declared);
    return withDeadline(seconds, signal, () => attend(connection, number, job)).catch((error) => {
      connection.call("end", { job: number }).catch(() => {}); // If the process has ended, so have its forks.
      throw error;
    });
  }

  close(): void {
    void this.current?.connection.close(0);
    this.current = undefined;
  }

  private open(): NonNullable<PythonPool["current"]> {
    if (this.current && !this.current.connection.fault) return this.current;
    const connection = new PythonConnection(SERVICE);
    const load = (): Promise<unknown> => connection.call("load", { files: this.files });
    const declared = withDeadline(LOAD_SECONDS, undefined, load).catch((error) => {
      void connection.close(0);
      throw error instanceof InputError ? error : new InputError(`The criteria do not load. ${messageOf(error)}`);
    });
    this.current = { connection, declared: declared as Promise<Declared[][]> };
    return this.current;
  }
}
