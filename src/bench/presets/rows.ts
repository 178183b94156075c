/** Reads a file of prompts or conversations, with their targets. */
import { InputError } from "../../common/errors.ts";
import { parseWith } from "../../common/formats/schema.ts";
import { fieldOf, type JsonRecord, readRows, textFieldOf } from "../../common/formats/table-file.ts";
import type { Message } from "../../models/tokenizers/tokenizer.ts";
import { ENDS_ON_REPLY, messagesSchema } from "./messages.ts";
import type { FileSource } from "./preset-schema.ts";

export interface Row {
  /** For a conversation, its messages' text with blank lines between. */
  prompt: string;
  messages?: readonly Message[];
  target: string;
  /** The content of a last turn of the assistant's. The target is then what the model's template writes for it. */
  reply?: string;
}

export function conversationRow(messages: readonly Message[], target: string): Row {
  return { prompt: messages.map(({ content }) => content).join("\n\n"), messages, target };
}

/** A conversation is a list under the prompt's name, or under `messages` in a record that has no prompt. */
function rowOf(record: JsonRecord, { prompt_column, target_column, target }: FileSource): Row {
  const prompt = fieldOf(record, prompt_column);
  const list = Array.isArray(prompt) ? prompt : prompt === undefined ? fieldOf(record, "messages") : undefined;
  if (list === undefined)
    return { prompt: textFieldOf(record, prompt_column), target: target ?? textFieldOf(record, target_column) };

  const messages = parseWith(messagesSchema, list, `${record.where}: messages`);
  const last = messages[messages.length - 1];
  if (last.role !== "assistant") return conversationRow(messages, target ?? textFieldOf(record, target_column));
  // Chat data sets end on the reply.
  if (messages.length > 1 && (target ?? fieldOf(record, target_column)) === undefined)
    return { ...conversationRow(messages.slice(0, -1), last.content), reply: last.content };
  throw new InputError(`${record.where}: ${ENDS_ON_REPLY}.`);
}

export function readPromptRows(source: FileSource): Row[] {
  const { path, prompt_column, target_column, target } = source;
  const wanted = target === undefined ? [prompt_column, target_column] : [prompt_column];
  const rows = readRows(path, wanted, { setting: "input_spec.source.encoding", name: source.encoding }).map((read) => {
    const row = "cells" in read ? { prompt: read.cells[0], target: target ?? read.cells[1] } : rowOf(read, source);
    if (row.target === "") throw new InputError(`${path}, line ${read.line}: the target is empty.`);
    return row;
  });
  if (rows.length === 0) throw new InputError(`${path} has no rows.`);
  return rows;
}
