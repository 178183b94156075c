/** A command that leaves nothing running: not when it ends, not when it is ended, and not when we are killed. */
import { type ChildProcessByStdio, spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import type { Duplex, Readable, Writable } from "node:stream";
import { afterSeconds, withDeadline } from "../timer.ts";
import { Output } from "./output.ts";
import { killGroup } from "./status.ts";

/**
 * A watcher waits for the end of a pipe that only we write to. It then ends the process group, and on Linux whatever
 * has left the group but still carries the mark in its environment.
 */
const WATCHED = `(
  read -r _ <&3
  for pass in 1 2; do
    for file in $(grep -lszx "$0" /proc/[0-9]*/environ); do id=\${file#/proc/}; kill -s KILL "\${id%/*}"; done
  done
  kill -s KILL 0
) </dev/null >/dev/null 2>&1 &
exec 3<&-
export "$0"
exec "$@"`;

/** Windows has no /bin/sh, and ends with us any child that is not detached. */
const IS_WATCHED = process.platform !== "win32";

/** For the watcher to do its work, and for the last output to arrive. */
const GRACE_MS = 3000;
const KEPT_CHARACTERS = 1e6;

export interface TreeOptions {
  cwd?: string;
  /** The whole environment. The default is ours. */
  env?: Record<string, string | undefined>;
}

/** @internal */
export class ProcessTree {
  readonly child: ChildProcessByStdio<Writable, Readable, Readable>;
  /** The command's exit status, or null after a signal. It settles when all of the tree has ended. */
  readonly ended: Promise<number | null>;
  private deadline: NodeJS.Timeout | undefined;
  private isOver = false;

  /** `channel` gives the command one more pipe, in both directions, as its file descriptor 4. */
  constructor(command: readonly string[], { channel, ...options }: TreeOptions & { channel?: boolean } = {}) {
    const mark = `TOKENBENCH_TREE_${randomBytes(8).toString("hex")}=1`;
    const [program, ...args] = IS_WATCHED ? ["/bin/sh", "-c", WATCHED, mark, ...command] : command;
    const child = spawn(program, args, {
      ...options,
      detached: IS_WATCHED,
      stdio: Array(channel ? 5 : 4).fill("pipe"),
    });
    this.child = child as typeof this.child;
    for (const stream of child.stdio) stream?.on("error", () => {});
    this.ended = new Promise<number | null>((resolve, reject) => {
      child.on("error", reject).on("close", resolve);
      child.on("exit", () => this.end());
    }).finally(() => {
      this.isOver = true;
      clearTimeout(this.deadline);
    });
    this.ended.catch(() => {});
  }

  /** Ends its input, and all of it if it has not left by itself within so many seconds. */
  async close(seconds: number): Promise<void> {
    this.child.stdin.end();
    await withDeadline(seconds, undefined, () => this.ended).catch(() => this.end());
  }

  /** Ends all of it now. */
  end(): Promise<unknown> {
    if (!this.isOver && !this.deadline) {
      (this.child.stdio as unknown as Duplex[])[3]?.end().resume();
      this.deadline = setTimeout(
        () => {
          killGroup(this.child);
          for (const stream of this.child.stdio) stream?.destroy();
        },
        IS_WATCHED ? GRACE_MS : 0,
      );
    }
    return this.ended.catch(() => {});
  }
}

export interface CommandResult {
  /** Null if it was ended by a signal, or by us. */
  status: number | null;
  /** The last million characters of each. */
  stdout: string;
  stderr: string;
  timedOut: boolean;
}

export interface RunOptions extends TreeOptions {
  input?: string;
  timeoutSeconds?: number;
  /** Ends the command. The result still comes. */
  signal?: AbortSignal;
}

export async function runTree(
  command: readonly string[],
  { input, timeoutSeconds, signal, ...options }: RunOptions = {},
): Promise<CommandResult> {
  signal?.throwIfAborted();
  const tree = new ProcessTree(command, options);
  const [stdout, stderr] = [tree.child.stdout, tree.child.stderr].map((one) => new Output(one, KEPT_CHARACTERS));
  let timedOut = false;
  tree.child.stdin.end(input);
  const end = (): void => void tree.end();
  const timer = afterSeconds(timeoutSeconds ?? Infinity, () => {
    timedOut = true;
    end();
  });
  tree.child.on("exit", () => clearTimeout(timer));
  signal?.addEventListener("abort", end);
  try {
    const status = await tree.ended;
    return { status, stdout: stdout.text, stderr: stderr.text, timedOut };
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", end);
  }
}
