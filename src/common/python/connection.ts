/** A Python process that runs one of our modules and answers calls. It never outlives this process. */
import type { Socket } from "node:net";
import { delimiter, join } from "node:path";
import { codeOf, InputError } from "../errors.ts";
import { freeMemory } from "../free-memory.ts";
import { PACKAGE_ROOT } from "../package/root.ts";
import { lastLines, NOT_FOUND } from "../processes/command.ts";
import { Output } from "../processes/output.ts";
import { ProcessTree } from "../processes/process-tree.ts";
import { type Deferred, deferred } from "../timer.ts";
import { answerSchema, encodeMessage, GREETING, MessageReader } from "./protocol.ts";

export const PYTHON_SOURCE = join(PACKAGE_ROOT, "python/src");

/** Windows has no shell in between: there the start itself fails, or a stand-in that points to the store ends with 9009. */
const isNotFound = (status: unknown): boolean => status === NOT_FOUND || status === 9009 || codeOf(status) === "ENOENT";

export interface PythonService {
  /** For `python -m`. */
  module: string;
  /** Starts a sentence about it. */
  title: string;
  /** The error of a process that died or broke the protocol. */
  Fault: new (
    message: string,
  ) => Error;
  /** Variables to set, unless the user has. */
  env?: Record<string, string | undefined>;
  /** While no call is under way, it does not keep Node running. */
  background?: boolean;
  /** It runs a user's checks of untrusted work. What they print is shown, and the current folder is not on its path. */
  runsChecks?: boolean;
}

export class PythonConnection {
  /** Why it is of no more use. */
  fault: Error | undefined;
  private readonly tree: ProcessTree;
  private readonly reader = new MessageReader();
  private readonly waiting = new Map<number, Deferred<unknown>>();
  private count = 0;
  private isClosing = false;

  constructor(private readonly service: PythonService) {
    const { TOKENBENCH_PYTHON, PYTHONPATH, TOKENBENCH_DEBUG } = process.env;
    const python = TOKENBENCH_PYTHON || (process.platform === "win32" ? "python" : "python3");
    const path = PYTHONPATH ? PYTHON_SOURCE + delimiter + PYTHONPATH : PYTHON_SOURCE;
    this.tree = new ProcessTree([python, ...(service.runsChecks ? ["-P"] : []), "-m", service.module], {
      env: { ...service.env, ...process.env, PYTHONPATH: path },
    });
    const { stdout, stderr } = this.tree.child;
    const said = new Output(stderr);
    if (TOKENBENCH_DEBUG || service.runsChecks) stderr.on("data", (chunk: Buffer) => process.stderr.write(chunk));
    stdout.on("data", (chunk: Buffer) => this.receive(chunk));
    const ended = (status: unknown): void =>
      this.fail(
        isNotFound(status)
          ? new InputError(`${python} was not found. Install Python 3.11 or later, or name it in TOKENBENCH_PYTHON.`)
          : new service.Fault(
              `${service.title} ended with ${status === null ? "a signal" : `status ${status}`}. ${lastLines(said.text)}`.trim(),
            ),
      );
    this.tree.ended.then(ended, ended);
    this.holdNode();
  }

  get isBusy(): boolean {
    return this.waiting.size > 0;
  }

  /** Arrays of numbers in `params` are sent as they are, so leave them unchanged until the answer comes. */
  call(method: string, params: object): Promise<unknown> {
    if (this.fault) return Promise.reject(this.fault);
    const [id, answer] = [this.count++, deferred<unknown>()];
    const pieces = encodeMessage({ id, method, params });
    this.waiting.set(id, answer);
    this.holdNode();
    for (const piece of pieces) this.tree.child.stdin.write(piece);
    return answer.promise;
  }

  /** It has so many seconds to leave by itself. */
  close(seconds: number): Promise<void> {
    this.isClosing = true;
    this.holdNode();
    return this.tree.close(seconds);
  }

  private holdNode(): void {
    if (!this.service.background) return;
    const { child } = this.tree;
    const change = this.isBusy || this.isClosing ? "ref" : "unref";
    // A closed socket would put the change off until it connects, and pile up listeners.
    const open = (child.stdio as unknown as (Socket | null)[]).filter((socket) => !socket?.destroyed);
    for (const handle of [child, ...open]) handle?.[change]();
  }

  private receive(chunk: Buffer): void {
    if (this.fault) return;
    try {
      for (const message of this.reader.read(chunk)) {
        if (Object(message).protocol === GREETING.protocol) continue;
        const { id, result, error } = answerSchema.parse(message);
        const answer = this.waiting.get(id) as Deferred<unknown>;
        if (error) answer.reject(new (error.is_input_error ? InputError : Error)(error.message));
        else answer.resolve(result);
        this.waiting.delete(id);
        this.holdNode();
      }
      freeMemory(chunk);
    } catch {
      const { title, Fault } = this.service;
      const line = JSON.stringify(this.reader.line.slice(0, 200));
      this.fail(new Fault(`${title} printed something that is not of its protocol: ${line}`));
      void this.tree.end();
    }
  }

  private fail(fault: Error): void {
    this.fault ??= fault;
    for (const answer of this.waiting.values()) answer.reject(this.fault);
    this.waiting.clear();
  }
}
