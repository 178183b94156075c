/** Makes a rollout's workspace and sandbox, and lets the sandbox reach the proxy. */
import { randomUUID } from "node:crypto";
import { copyFileSync } from "node:fs";
import { join } from "node:path";
import { sourceFile } from "../../common/package/root.ts";
import { isEngine } from "../../common/sandboxes/containers/engine.ts";
import { Workspace } from "../../common/sandboxes/workspace.ts";
import type { State } from "../rollouts/state.ts";
import { AgentContainer } from "./agent-container.ts";
import { type AgentData, type CliAgentEnvOptions, hasOwnLoopback } from "./agent-options.ts";
import type { AgentProxy } from "./proxy.ts";

/** The port is on the sandbox's own loopback, so every rollout can have it. */
const RELAY = { script: "relay.mjs", socket: "proxy.sock", port: 8765 };

interface AgentSandbox {
  container?: AgentContainer;
  /** In bubblewrap the relay starts the agent, and this goes before the agent's command. */
  relay?: string[];
}

/** All of it is undone when the state is released. */
export async function makeSandbox<Data>(
  state: State<Data & AgentData>,
  proxy: AgentProxy,
  options: CliAgentEnvOptions<Data>,
  imageOf: () => Promise<string>,
): Promise<AgentSandbox> {
  const [{ data, signal }, { sandbox }, workspace] = [state, options, new Workspace(options)];
  state.defer(() => workspace.remove());
  state.defer(() => proxy.close());
  Object.assign(data, { workspace, rolloutId: randomUUID(), sandboxId: workspace.path, agentCompleted: false });
  if (!hasOwnLoopback(options)) {
    data.interceptionBaseUrl = `http://127.0.0.1:${await proxy.listen()}/v1`;
    return {};
  }

  const [script, socket] = [RELAY.script, RELAY.socket].map((name) => join(workspace.side, name));
  const port = options.interceptionPort ?? RELAY.port;
  copyFileSync(sourceFile("envs/agent/relay.js"), script);
  await proxy.listen(socket);
  data.interceptionBaseUrl = `http://127.0.0.1:${port}/v1`;
  if (!isEngine(sandbox)) return { relay: [process.execPath, script, socket, String(port)] };

  const image = await imageOf();
  signal?.throwIfAborted();
  const container = new AgentContainer(workspace, { ...options, engine: sandbox, image, relay: { ...RELAY, port } });
  state.defer(() => container.remove());
  data.sandboxId = await container.start(signal);
  return { container };
}
