import type { CallToolResult } from "@modelcontextprotocol/sdk/types.js";
import { z } from "zod";
import { type Content, type ContentPart, textOf } from "../../common/chat/messages.ts";
import { InputError, messageOf } from "../../common/errors.ts";
import { type OptionTypes, option, required } from "../../common/formats/options.ts";
import { strictObject } from "../../common/formats/schema.ts";
import type { MCPConnection, MCPServer } from "./mcp-connection.ts";
import { ToolEnv, type ToolEnvOptions } from "./tool-env.ts";

export interface MCPEnvOptions<Data = Record<string, unknown>> extends ToolEnvOptions<Data> {
  mcpServers: readonly MCPServer[];
  /** The default is 60. */
  toolTimeoutSeconds?: number;
}

const serverSchema = strictObject({
  name: z.string().min(1),
  command: z.string().min(1),
  args: option.texts.optional(),
  env: z.record(z.string(), z.string().optional()).optional(),
  cwd: z.string().optional(),
  description: z.string().optional(),
});

function contentOf({ content, structuredContent, isError }: CallToolResult): Content {
  const parts = content.map((block): ContentPart => {
    if (block.type === "text") return { type: "text", text: block.text };
    if (block.type === "image") return { type: "image", url: `data:${block.mimeType};base64,${block.data}` };
    if (block.type === "resource")
      return { type: "text", text: "text" in block.resource ? block.resource.text : block.resource.uri };
    return { type: "text", text: block.type === "resource_link" ? block.uri : `[${block.type}]` };
  });
  if (isError) throw new Error(textOf(parts));
  if (parts.length === 0) return structuredContent ? JSON.stringify(structuredContent) : "";
  return parts.some(({ type }) => type === "image") ? parts : textOf(parts);
}

/** The tools of MCP servers, which all rollouts share. Where two have a tool of one name, each gets its server's name first. */
export class MCPEnv<Data = Record<string, unknown>> extends ToolEnv<Data, MCPEnvOptions<Data>> {
  static readonly optionTypes: OptionTypes = {
    ...ToolEnv.optionTypes,
    mcpServers: required(z.array(serverSchema)),
    toolTimeoutSeconds: option.positive,
  };

  private connections: MCPConnection[] = [];
  private readonly added: string[] = [];

  async start(): Promise<void> {
    const { MCPConnection } = await import("./mcp-connection.ts");
    const { mcpServers, toolTimeoutSeconds = 60, tools: own = [] } = this.options;
    this.connections = mcpServers.map((server) => new MCPConnection(server, toolTimeoutSeconds));
    const listing = this.connections.map(async (connection) =>
      (await connection.tools()).map((tool) => ({ connection, tool })),
    );
    const found = (
      await Promise.all(listing).catch((error) => Promise.reject(new InputError(messageOf(error))))
    ).flat();
    const names = [...own, ...found.map(({ tool }) => tool)].map(({ name }) => name);
    for (const { connection, tool } of found) {
      const isShared = names.indexOf(tool.name) !== names.lastIndexOf(tool.name);
      const name = (isShared ? `${connection.server.name}_${tool.name}` : tool.name).replace(/[^\w-]/g, "_").slice(-64);
      this.addTool({
        name,
        description: tool.description ?? "",
        parameters: z.looseObject({}), // The server checks them.
        jsonSchema: tool.inputSchema,
        run: async (args, { signal }) => contentOf(await connection.call(tool, args, signal)),
      });
      this.added.push(name);
    }
  }

  async close(): Promise<void> {
    for (const name of this.added.splice(0)) if (this.hasTool(name)) this.removeTool(name);
    await Promise.all(this.connections.splice(0).map((connection) => connection.close()));
  }
}
