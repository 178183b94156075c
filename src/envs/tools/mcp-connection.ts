/** One MCP server over stdio, started again when it has gone away. */
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { getDefaultEnvironment } from "@modelcontextprotocol/sdk/client/stdio.js";
import { ReadBuffer, serializeMessage } from "@modelcontextprotocol/sdk/shared/stdio.js";
import type { Transport } from "@modelcontextprotocol/sdk/shared/transport.js";
import {
  type CallToolResult,
  ErrorCode,
  type JSONRPCMessage,
  McpError,
  type Tool,
} from "@modelcontextprotocol/sdk/types.js";
import { messageOf } from "../../common/errors.ts";
import { lastLines } from "../../common/processes/command.ts";
import { Output } from "../../common/processes/output.ts";
import { ProcessTree } from "../../common/processes/process-tree.ts";
import { keepSecret, redact, SECRET_NAME } from "../../common/servers/secrets.ts";
import { withDeadline } from "../../common/timer.ts";
import { InfraError } from "../rollouts/state.ts";

export interface MCPServer {
  name: string;
  command: string;
  args?: readonly string[];
  /** Besides PATH, HOME and the like. The rest of our environment is not passed on. */
  env?: Readonly<Record<string, string>>;
  cwd?: string;
  description?: string;
}

/** For a server to leave by itself once its input has ended. */
const CLOSING_SECONDS = 2;
const MAX_MESSAGE_BYTES = 10 * 2 ** 20;

/** The SDK's own transport would leave the server, or its children, running if we were killed. */
class TreeTransport implements Transport {
  onclose: Transport["onclose"];
  onerror: Transport["onerror"];
  onmessage: Transport["onmessage"];
  readonly stderr: Output;
  isOverLimit = false;
  private readonly tree: ProcessTree;

  constructor({ command, args = [], env, cwd }: MCPServer) {
    this.tree = new ProcessTree([command, ...args], { cwd, env: { ...getDefaultEnvironment(), ...env } });
    this.stderr = new Output(this.tree.child.stderr);
  }

  async start(): Promise<void> {
    const [buffer, { child, ended }] = [new ReadBuffer({ maxBufferSize: MAX_MESSAGE_BYTES }), this.tree];
    child.stdout.on("data", (chunk: Buffer) => {
      try {
        buffer.append(chunk);
      } catch {
        this.isOverLimit = true;
        return void this.tree.end();
      }
      for (let message: JSONRPCMessage | null | undefined; message !== null; ) {
        try {
          message = buffer.readMessage();
          if (message) this.onmessage?.(message);
        } catch {
          // A line that is no message, such as a banner, is passed over.
        }
      }
    });
    ended.catch(() => {}).then(() => this.onclose?.());
  }

  async send(message: JSONRPCMessage): Promise<void> {
    this.tree.child.stdin.write(serializeMessage(message));
  }

  close(): Promise<void> {
    return this.tree.close(CLOSING_SECONDS);
  }
}

const isLost = (error: unknown): boolean =>
  (error instanceof McpError && error.code === ErrorCode.ConnectionClosed) || messageOf(error) === "Not connected";

export class MCPConnection {
  private client: Promise<Client> | undefined;
  private isClosed = false;

  constructor(
    readonly server: MCPServer,
    private readonly timeoutSeconds: number,
  ) {
    for (const [name, value] of Object.entries(server.env ?? {})) if (SECRET_NAME.test(name)) keepSecret(value);
  }

  async tools(): Promise<Tool[]> {
    const [client, tools] = [await this.connected(), [] as Tool[]];
    for (let cursor: string | undefined, isFirst = true; isFirst || cursor; isFirst = false) {
      const page = await client.listTools({ cursor });
      tools.push(...page.tools);
      cursor = page.nextCursor;
    }
    return tools;
  }

  /** A call that was cut off is made again only if its tool says that it changes nothing. */
  async call(tool: Tool, args: Record<string, unknown>, outer?: AbortSignal): Promise<CallToolResult> {
    for (let mayRepeat = tool.annotations?.readOnlyHint === true; ; mayRepeat = false) {
      const client = await this.connected();
      const transport = client.transport as TreeTransport | undefined;
      try {
        const request = { name: tool.name, arguments: args };
        const result = withDeadline(undefined, outer, (signal) =>
          client.callTool(request, undefined, { signal, timeout: 1000 * this.timeoutSeconds }),
        );
        return (await result) as CallToolResult;
      } catch (error) {
        if (!isLost(error)) throw error;
        if (transport?.isOverLimit)
          throw new Error(`The server ${this.server.name} sent a result over the limit of ${MAX_MESSAGE_BYTES} bytes.`);
        if (!mayRepeat)
          throw new Error(
            `The server ${this.server.name} went away during the call, which may or may not have taken effect.`,
          );
      }
    }
  }

  async close(): Promise<void> {
    this.isClosed = true;
    await (await this.client?.catch(() => undefined))?.close();
  }

  private connected(): Promise<Client> {
    if (this.isClosed) throw new InfraError(`The MCP server ${this.server.name} has been closed.`);
    this.client ??= this.connect();
    return this.client;
  }

  private async connect(): Promise<Client> {
    const [client, transport] = [new Client({ name: "tokenbench", version: "1" }), new TreeTransport(this.server)];
    client.onclose = () => {
      this.client = undefined;
    };
    try {
      await client.connect(transport);
      return client;
    } catch (error) {
      await transport.close();
      throw new InfraError(
        redact(
          `The MCP server ${this.server.name} did not start: ${lastLines(transport.stderr.text) || messageOf(error)}`,
        ),
      );
    }
  }
}
