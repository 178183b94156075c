/** A Python process that serves one environment. */
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { lastLines, NOT_FOUND } from "../../common/command.ts";
import { InputError } from "../../common/errors.ts";
import { PACKAGE_ROOT } from "../../common/package-root.ts";
import { ProcessTree } from "../../common/process-tree.ts";
import { type Deferred, deferred } from "../../common/timer.ts";
import { InfraError } from "../state.ts";
import { answerSchema, GREETING } from "./protocol.ts";

export const PYTHON_SOURCE = join(PACKAGE_ROOT, "python/src");
/** For Inspect to remove its containers. */
const SHUTDOWN_SECONDS = 30;

/** Sessions belong to one process, and end with it. */
class Connection {
  /** Why it is of no more use. */
  fault: Error | undefined;
  private readonly tree: ProcessTree;
  private readonly waiting = new Map<number, Deferred<unknown>>();
  private count = 0;
  private stderr = "";

  constructor() {
    const { TOKENBENCH_PYTHON, PYTHONPATH, TOKENBENCH_DEBUG } = process.env;
    const python = TOKENBENCH_PYTHON || "python3";
    const env = { ...process.env, PYTHONPATH: PYTHONPATH ? PYTHON_SOURCE + delimiter + PYTHONPATH : PYTHON_SOURCE };
    this.tree = new ProcessTree([python, "-m", "tokenbench_bridge"], { env });
    const { stdout, stderr } = this.tree.child;
    stderr.setEncoding("utf8").on("data", (chunk: string) => {
      this.stderr = (this.stderr + chunk).slice(-4000);
      if (TOKENBENCH_DEBUG) process.stderr.write(chunk);
    });
    createInterface({ input: stdout }).on("line", (line) => this.receive(line));
    const ended = (status: unknown): void =>
      this.fail(
        status === NOT_FOUND
          ? new InputError(`${python} was not found. Install Python 3.11 or later, or name it in TOKENBENCH_PYTHON.`)
          : new InfraError(
              `The Python bridge ended with ${status === null ? "a signal" : `status ${status}`}. ${lastLines(this.stderr)}`.trim(),
            ),
      );
    this.tree.ended.then(ended, ended);
  }

  call(method: string, params: object): Promise<unknown> {
    if (this.fault) return Promise.reject(this.fault);
    const [id, answer] = [this.count++, deferred<unknown>()];
    this.waiting.set(id, answer);
    this.tree.child.stdin.write(`${JSON.stringify({ id, method, params })}\n`);
    return answer.promise;
  }

  /** There is nothing to close in a process that has died. */
  async closeSession(session: unknown): Promise<void> {
    await this.call("close", { session }).catch((error) => this.fault || Promise.reject(error));
  }

  close(): Promise<void> {
    return this.tree.close(SHUTDOWN_SECONDS);
  }

  private receive(line: string): void {
    try {
      const data = JSON.parse(line);
      if (data.protocol === GREETING.protocol) return;
      const { id, result, error } = answerSchema.parse(data);
      const answer = this.waiting.get(id) as Deferred<unknown>;
      if (error) answer.reject(new (error.is_input_error ? InputError : Error)(error.message));
      else answer.resolve(result);
      this.waiting.delete(id);
    } catch {
      this.fail(
        new InfraError(
          `The Python bridge printed something that is not of its protocol: ${JSON.stringify(line.slice(0, 200))}`,
        ),
      );
      void this.tree.end();
    }
  }

  private fail(fault: Error): void {
    this.fault ??= fault;
    for (const answer of this.waiting.values()) answer.reject(this.fault);
    this.waiting.clear();
  }
}

/** Starts its process when it is needed, and again after that has died. */
export class PythonBridge {
  private current: { connection: Connection; loaded: Promise<unknown> } | undefined;

  /** `settings` gives the parameters of "load". */
  constructor(private readonly settings: () => object) {}

  async open(): Promise<{ connection: Connection; description: unknown }> {
    if (!this.current || this.current.connection.fault) {
      const connection = new Connection();
      this.current = { connection, loaded: connection.call("load", this.settings()) };
    }
    const { connection, loaded } = this.current;
    return { connection, description: await loaded };
  }

  async close(): Promise<void> {
    const connection = this.current?.connection;
    this.current = undefined;
    await connection?.close();
  }
}
