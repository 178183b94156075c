// An MCP server whose tools end its process the first time, which it notes in the file that it is given.
import { appendFileSync, readFileSync } from "node:fs";
import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import { StdioServerTransport } from "@modelcontextprotocol/sdk/server/stdio.js";

const [log, stubborn] = process.argv.slice(2);
const server = new McpServer({ name: "flaky", version: "1" });
for (const name of ["read", "pay"]) {
  server.registerTool(name, { annotations: { readOnlyHint: name === "read" } }, () => {
    const isFirst = !readFileSync(log, "utf8").includes(name);
    appendFileSync(log, `${name} `);
    if (isFirst) process.exit(1);
    return { content: [{ type: "text", text: `${name} done` }] };
  });
}
console.log("A banner that is no message");
await server.connect(new StdioServerTransport());
if (stubborn) {
  process.on("SIGTERM", () => {});
  setInterval(() => {}, 1000);
}
