/** A fresh folder in which an agent's commands run. docs/agents.md says what each sandbox stops. */
import { spawnSync } from "node:child_process";
import { chmodSync, existsSync, lstatSync, mkdirSync, realpathSync, statSync, writeFileSync } from "node:fs";
import { dirname, join, resolve, sep } from "node:path";
import { makeTemporaryFolder, removeFolder } from "./command.ts";
import { InputError } from "./errors.ts";
import { type CommandResult, type RunOptions, runTree } from "./process-tree.ts";
import { readTextFile } from "./text-file.ts";

const SYSTEM = ["/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64"];
const SETTINGS = [
  "alternatives",
  "ld.so.cache",
  "passwd",
  "group",
  "localtime",
  "ssl/certs",
  "resolv.conf",
  "nsswitch.conf",
  "hosts",
];
const INSIDE = "/workspace";
const MAX_FILE_BYTES = 10e6;

export interface WorkspaceOptions {
  /** "bubblewrap", the default, or "folder", which confines nothing. */
  sandbox?: "bubblewrap" | "folder";
  /** Files and folders of this machine that commands may read, at their own paths. */
  readOnly?: readonly string[];
  /** Lets commands in bubblewrap use this machine's network. */
  network?: boolean;
}

function bubblewrap(mounts: readonly string[], network = false): string[] {
  const visible = [...SYSTEM, ...SETTINGS.map((name) => `/etc/${name}`), process.execPath];
  return [
    ...["bwrap", "--unshare-all", ...(network ? ["--share-net"] : []), "--die-with-parent", "--cap-drop", "ALL"],
    ...["--proc", "/proc", "--dev", "/dev", "--tmpfs", "/tmp"],
    ...visible.flatMap((path) => ["--ro-bind-try", path, path]),
    ...mounts,
    "--",
  ];
}

/** Throws unless workspaces with these options can be made here. It never falls back to a plain folder by itself. */
export function checkSandbox({ sandbox = "bubblewrap", readOnly = [] }: WorkspaceOptions): void {
  const absent = readOnly.find((path) => !existsSync(path));
  if (absent) throw new InputError(`The read-only path ${absent} does not exist.`);
  if (sandbox === "folder") return;
  if (sandbox !== "bubblewrap") throw new InputError(`The sandbox is "${sandbox}". Expected bubblewrap or folder.`);
  const [command, ...args] = [...bubblewrap([]), "/bin/sh", "-c", ":"];
  const { status, stderr, error } = spawnSync(command, args, { encoding: "utf8" });
  if (status === 0) return;
  const cause = error ? "it is not installed" : stderr.trim();
  throw new InputError(`Bubblewrap does not work here: ${cause}. The sandbox "folder" runs the agent unconfined.`);
}

/** Runs a shell command, or a program with its arguments. It gets PATH, HOME and `env`, and nothing of our environment. */
export function execIn(
  folder: string,
  { sandbox, readOnly = [], network }: WorkspaceOptions,
  command: string | readonly string[],
  { cwd = ".", ...options }: RunOptions = {},
): Promise<CommandResult> {
  const mounts = readOnly.map((path) => resolve(path)).flatMap((path) => ["--ro-bind", path, path]);
  const confined =
    sandbox === "folder"
      ? []
      : bubblewrap([...mounts, "--bind", folder, INSIDE, "--chdir", join(INSIDE, cwd)], network);
  const env = {
    PATH: `${dirname(process.execPath)}:${process.env.PATH}`,
    HOME: sandbox === "folder" ? folder : INSIDE,
    LANG: "C.UTF-8",
    ...options.env,
  };
  const words = typeof command === "string" ? ["/bin/sh", "-c", command] : command;
  return runTree([...confined, ...words], { ...options, cwd: join(folder, cwd), env });
}

/** The path of a file in a folder. A link that an agent made must not lead us out of it. */
export function confine(folder: string, name: string): string {
  const path = resolve(folder, name);
  let known = path;
  while (!lstatSync(known, { throwIfNoEntry: false })) known = dirname(known);
  if (existsSync(known) && (realpathSync(known) + sep).startsWith(folder + sep)) return path;
  throw new Error(`${name} lies outside the workspace.`);
}

export class Workspace {
  private readonly root = makeTemporaryFolder();
  /** Where its files are on this machine. Commands start there, under whatever name they see it by. */
  readonly path: string = join(this.root, "workspace");
  /** For our own files, such as a socket. Commands see it at this path, and cannot write to it in bubblewrap. */
  readonly side: string = join(this.root, "side");
  readonly options: WorkspaceOptions;

  constructor({ sandbox, readOnly, network }: WorkspaceOptions = {}) {
    this.options = { sandbox, readOnly, network };
    for (const folder of [this.path, this.side]) mkdirSync(folder);
  }

  /** Its path as commands see it. */
  get pathInside(): string {
    return this.options.sandbox === "folder" ? this.path : INSIDE;
  }

  /** Its `cwd` is from the workspace. It gets PATH, HOME and `env`, and nothing of our environment. */
  exec(command: string | readonly string[], options: RunOptions = {}): Promise<CommandResult> {
    const { readOnly = [] } = this.options;
    return execIn(this.path, { ...this.options, readOnly: [...readOnly, this.side] }, command, options);
  }

  writeFile(name: string, content: string | Uint8Array, { executable = false } = {}): void {
    const path = confine(this.path, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, content);
    if (executable) chmodSync(path, 0o755);
  }

  /** Undefined if there is no such file. */
  readFile(name: string): string | undefined {
    const path = confine(this.path, name);
    return statSync(path, { throwIfNoEntry: false })?.isFile() ? readTextFile(path, MAX_FILE_BYTES) : undefined;
  }

  remove(): void {
    removeFolder(this.root);
  }
}
