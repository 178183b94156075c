/** A rollout's container: its workspace, its start command, and its way to the proxy. */
import { once } from "node:events";
import { chmodSync, existsSync, mkdirSync } from "node:fs";
import { basename, join, posix, resolve } from "node:path";
import { lastLines } from "../../common/processes/command.ts";
import { Output } from "../../common/processes/output.ts";
import { ProcessTree } from "../../common/processes/process-tree.ts";
import {
  ContainerError,
  type ContainerHandle,
  chore,
  endOthers,
  inContainer,
  processesIn,
  ranOutOfMemory,
} from "../../common/sandboxes/containers/commands.ts";
import { Container } from "../../common/sandboxes/containers/container.ts";
import type { ContainerSpec, Mount } from "../../common/sandboxes/containers/engine.ts";
import { librariesOfNode } from "../../common/sandboxes/node-sandbox.ts";
import { INSIDE, type Workspace } from "../../common/sandboxes/workspace.ts";
import { InfraError } from "../rollouts/state.ts";

const OURS = "/.tokenbench";
const DISTRO_FILES = "/usr/share/nodejs";

/** A rollout's sandbox could not be made ready. */
export class SandboxCreationError extends InfraError {
  override name = "SandboxCreationError";
}

/** An image need not have Node, nor our C library, so the relay runs on our Node with its own loader and libraries. */
function nodeForAnyImage(): { mounts: Mount[]; command: string[] } {
  const libraries = [...new Map(librariesOfNode().map((path) => [basename(path), path])).values()].map((from) => ({
    from,
    to: `${OURS}/lib/${basename(from)}`,
  }));
  const loader = libraries.find(({ to }) => /\/ld(-|64\.)[^/]*$/.test(to));
  // A distribution's Node keeps some of its modules in files.
  const needsFiles = libraries.some(({ to }) => to.includes("libnode")) && existsSync(DISTRO_FILES);
  return {
    mounts: [
      { from: process.execPath, to: `${OURS}/node` },
      ...libraries,
      ...(needsFiles ? [{ from: DISTRO_FILES, to: DISTRO_FILES }] : []),
    ],
    command: [...(loader ? [loader.to, "--library-path", `${OURS}/lib`] : []), `${OURS}/node`],
  };
}

/** A command that runs beside the agent. It prints a line when it is under way. */
class Service {
  private readonly tree: ProcessTree;
  private readonly said: Output;
  /** Set if it ends with a failure. */
  fault: string | undefined;

  constructor(
    private readonly label: string,
    { words, env }: ReturnType<typeof inContainer>,
  ) {
    this.tree = new ProcessTree(words, { env });
    this.tree.child.stdin.end();
    this.said = new Output(this.tree.child.stderr);
  }

  async started(): Promise<void> {
    const ended = this.tree.ended.then((status) => {
      if (status !== 0) this.fault = `${this.label} ended with status ${status}: ${lastLines(this.said.text)}`;
    });
    await Promise.race([once(this.tree.child.stdout, "data"), ended]);
    if (this.fault) throw new SandboxCreationError(this.fault);
  }

  end(): Promise<unknown> {
    return this.tree.end();
  }
}

export interface AgentContainerSpec extends Omit<ContainerSpec, "mounts"> {
  startCommand?: string;
  workspaceDir?: string;
  /** The relay's script and the proxy's socket, by their names in the workspace's side folder, and the relay's port. */
  relay: { script: string; socket: string; port: number };
}

const warned = new Set<string>();

export class AgentContainer {
  private container: Container | undefined;
  private handle: ContainerHandle | undefined;
  private relay: Service | undefined;
  private starter: Service | undefined;
  private readonly node = nodeForAnyImage();
  private spared: string[] = [];

  constructor(
    private readonly workspace: Workspace,
    private readonly spec: AgentContainerSpec,
  ) {}

  /** Gives the container's name. From then on, the workspace runs its commands in it. */
  async start(signal?: AbortSignal): Promise<string> {
    try {
      const handle = await this.create(signal);
      signal?.throwIfAborted();
      await this.startServices(handle);
      return handle.name;
    } catch (cause) {
      throw cause instanceof ContainerError ? new SandboxCreationError(cause.message, { cause }) : cause;
    }
  }

  /** Why the start command has failed, if it has. */
  get startFault(): string | undefined {
    return this.starter?.fault;
  }

  /** What runs by now is not the agent's. */
  async beforeAgent(): Promise<void> {
    this.spared = await processesIn(this.handle as ContainerHandle);
  }

  /** Ends all that the agent has started, so that nothing changes its files while they are scored. */
  async afterAgent(): Promise<{ outOfMemory: boolean }> {
    const handle = this.handle as ContainerHandle;
    await endOthers(handle, this.spared);
    const outOfMemory = await ranOutOfMemory(handle);
    if (this.relay?.fault && !outOfMemory) throw new ContainerError(this.relay.fault);
    return { outOfMemory };
  }

  async remove(): Promise<void> {
    const { handle } = this;
    // The image's user owns what it has made, and we could not delete that.
    if (handle && process.getuid?.() !== 0)
      await chore(handle, ['chmod -R a+rwX "$0" "$1"', handle.workspace.to, handle.copies.to]).catch(() => {});
    await this.container?.remove();
    await Promise.all([this.relay?.end(), this.starter?.end()]);
  }

  private async create(signal?: AbortSignal): Promise<ContainerHandle> {
    const { workspace, spec } = this;
    const own = { from: workspace.path, to: posix.resolve(spec.workspaceDir ?? INSIDE), writable: true };
    const copies = { from: join(workspace.path, "../copies"), to: `${OURS}/copies`, writable: true };
    mkdirSync(copies.from);
    if (spec.workspaceDir) await this.fillWorkspace(own);
    // For an image whose user is not ours. No other user of this machine can enter the folder above these.
    for (const path of [own.from, copies.from, workspace.side, join(workspace.side, spec.relay.socket)])
      chmodSync(path, 0o777);
    chmodSync(join(workspace.side, spec.relay.script), 0o644);
    const readOnly = (workspace.options.readOnly ?? []).map((path) => ({ from: resolve(path), to: resolve(path) }));
    const side = { from: workspace.side, to: `${OURS}/side` };

    signal?.throwIfAborted();
    this.container = new Container({ ...spec, mounts: [own, copies, side, ...this.node.mounts, ...readOnly] });
    for (const warning of await this.container.started) {
      if (!warned.has(warning)) console.error(`warning: ${spec.engine}: ${warning}`);
      warned.add(warning);
    }
    this.handle = { engine: spec.engine, name: this.container.name, workspace: own, copies };
    workspace.options.container = this.handle;
    return this.handle;
  }

  /** The workspace would hide what the image has in its place. */
  private async fillWorkspace({ from, to }: Mount): Promise<void> {
    const container = new Container({ ...this.spec, mounts: [{ from, to: `${OURS}/fill`, writable: true }] });
    this.container = container;
    await container.started;
    const script = [`[ ! -d "$0" ] || cp -a "$0"/. ${OURS}/fill`, to];
    await chore({ engine: this.spec.engine, name: container.name }, script).finally(() => container.remove());
  }

  private async startServices(handle: ContainerHandle): Promise<void> {
    const { relay, startCommand } = this.spec;
    const [script, socket] = [relay.script, relay.socket].map((name) => `${OURS}/side/${name}`);
    const words = [...this.node.command, script, socket, String(relay.port)];
    const env = { NODE_OPTIONS: "", LD_PRELOAD: "", OPENSSL_CONF: "/dev/null" };
    this.relay = new Service("The relay to the proxy", inContainer(handle, words, { env }));
    if (startCommand) {
      const shell = ["/bin/sh", "-c", 'echo; exec /bin/sh -c "$0" >&2', startCommand];
      this.starter = new Service("The start command", inContainer(handle, shell, { cwd: handle.workspace.to }));
    }
    await Promise.all([this.relay.started(), this.starter?.started()]);
  }
}
