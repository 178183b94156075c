import { z } from "zod";
import type { Content, ContentPart, ToolDefinition } from "../../common/chat/messages.ts";
import { InputError, messageOf } from "../../common/errors.ts";
import { parseJson } from "../../common/formats/json.ts";
import { alsoCalled, checkOptions, type OptionTypes, option, required } from "../../common/formats/options.ts";
import { isRecord, parseWith } from "../../common/formats/schema.ts";
import { RolloutError } from "../rollouts/state.ts";
import type { AnyState } from "../rubrics/rubric.ts";

const MAX_ARGUMENT_CHARACTERS = 10e6;
const MAX_RESULT_CHARACTERS = 10e6;

export interface Tool<Parameters extends z.ZodObject = z.ZodObject> {
  name: string;
  description: string;
  /** Checks the arguments, and describes them to the model. */
  parameters: Parameters;
  /** Shown to the model in place of that of `parameters`. */
  jsonSchema?: Record<string, unknown>;
  /** Text and content parts go to the model as they are, and anything else as JSON. */
  run(args: z.output<Parameters>, state: AnyState): unknown;
}

const TOOL_OPTIONS: OptionTypes<Tool> = {
  name: required(option.text),
  description: option.text,
  parameters: required(alsoCalled(option.having("safeParse", "a z.object({ ... })"), "inputSchema", "schema")),
  jsonSchema: option.object,
  run: required(alsoCalled(option.function, "execute", "func", "handler")),
};

/** A tool that did not come through `tool()` may be an object with more fields, for its own use. */
export function checkTool(given: unknown, how?: { allowOthers: boolean }): void {
  if (typeof given === "function")
    throw new InputError("A function alone is no tool. Write tool({ name, description, parameters, run }).");
  checkOptions("tool()", given, TOOL_OPTIONS, how);
}

/** Gives `run` the types of its arguments. */
export function tool<Parameters extends z.ZodObject>(definition: Tool<Parameters>): Tool<Parameters> {
  checkTool(definition);
  return definition;
}

/** Either of the next two. */
export class ToolError extends RolloutError {
  override name = "ToolError";
}

/** The model named no tool that exists, or its arguments do not fit. */
export class ToolParseError extends ToolError {
  override name = "ToolParseError";
}

/** A tool threw one of the environment's stop errors, which is the cause. */
export class ToolCallError extends ToolError {
  override name = "ToolCallError";
}

export function definitionOf({ name, description, jsonSchema }: Tool, visible: z.ZodObject): ToolDefinition {
  if (!/^[\w-]{1,64}$/.test(name))
    throw new InputError(`A tool's name is up to 64 letters, digits, "_" and "-", and "${name}" is not.`);
  const { $schema, ...parameters } = jsonSchema ?? z.toJSONSchema(visible, { io: "input", unrepresentable: "any" });
  return { name, description, parameters };
}

/** Hidden arguments are dropped before anything looks at them, so not even an error tells the model of them. */
export function parseArguments(
  json: string,
  visible: z.ZodObject,
  hidden: readonly string[] = [],
): Record<string, unknown> {
  try {
    if (json.length > MAX_ARGUMENT_CHARACTERS)
      throw new Error(`The arguments are over ${MAX_ARGUMENT_CHARACTERS} characters.`);
    const given: unknown = parseJson(json.trim() || "{}", "The text of the arguments");
    if (!isRecord(given))
      throw new Error(
        `The arguments must be a JSON object, and not ${Array.isArray(given) ? "an array" : `a ${typeof given}`}.`,
      );
    for (const name of hidden) delete given[name];
    return parseWith(visible, given, "Bad arguments");
  } catch (error) {
    throw new ToolParseError(messageOf(error));
  }
}

/** A result over the limit is a call that failed. */
export function contentOf(result: unknown): Content {
  const content = asContent(result);
  const sizeOf = (part: ContentPart): number => (part.type === "text" ? part.text : part.url).length;
  const size = typeof content === "string" ? content.length : content.reduce((sum, part) => sum + sizeOf(part), 0);
  if (size <= MAX_RESULT_CHARACTERS) return content;
  throw new Error(`The result has ${size} characters, and the limit is ${MAX_RESULT_CHARACTERS}.`);
}

function asContent(result: unknown): Content {
  // As JSON, each byte would take up to a dozen characters.
  if (ArrayBuffer.isView(result) && result.byteLength > MAX_RESULT_CHARACTERS)
    throw new Error(`The result has ${result.byteLength} bytes, and the limit is ${MAX_RESULT_CHARACTERS}.`);
  const isPart = (item: unknown): boolean =>
    isRecord(item) &&
    typeof item[item.type === "image" ? "url" : "text"] === "string" &&
    ["text", "image"].includes(String(item.type));
  if (typeof result === "string" || (Array.isArray(result) && result.length > 0 && result.every(isPart))) return result;
  return typeof result === "object" ? JSON.stringify(result) : String(result ?? "");
}
