/** Examples from a CSV, TSV, JSON or JSON Lines file. */
import { InputError } from "../../common/errors.ts";
import { normalName } from "../../common/formats/csv-reader.ts";
import { parseJson } from "../../common/formats/json.ts";
import { checkNesting } from "../../common/formats/nesting.ts";
import { checkOptions, type OptionTypes, option } from "../../common/formats/options.ts";
import { isRecord } from "../../common/formats/schema.ts";
import { fieldOf, type JsonRecord, readRecords } from "../../common/formats/table-file.ts";
import type { Example } from "../rollouts/state.ts";

export interface DatasetColumns {
  /** The default is "question". A file may have a `prompt` in its place. */
  question?: string;
  /** The default is "answer". With "", the examples have none. */
  answer?: string;
  /** More columns, which go into `info`. */
  info?: readonly string[];
  /** The code page of a file that is not Unicode, such as "windows-1252". */
  encoding?: string;
}

const OPTIONS: OptionTypes<DatasetColumns> = {
  question: option.text,
  answer: option.text,
  info: option.texts,
  encoding: option.text,
};

const isBlank = (value: unknown): boolean => value === undefined || (typeof value === "string" && value.trim() === "");

/** A number is read as it was meant, unless JSON has rounded it. */
function textOf(record: JsonRecord, name: string): string {
  const value = fieldOf(record, name);
  const isExact = typeof value === "number" && Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  if (typeof value === "string" || typeof value === "boolean" || isExact) return String(value);
  const fault = value === undefined ? "missing" : "not a string. Put it in quotes, or under info";
  throw new InputError(`${record.where}: "${name}" is ${fault}.`);
}

/** A cell holds a list or an object as JSON. */
function structureOf(record: JsonRecord, name: string, start: RegExp): unknown {
  const value = fieldOf(record, name);
  return typeof value === "string" && start.test(value) ? parseJson(value, `${record.where}: "${name}"`) : value;
}

function infoOf(record: JsonRecord, columns: readonly string[]): Record<string, unknown> | undefined {
  const own = structureOf(record, "info", /^\s*\{\s*["}]/);
  const more = Object.fromEntries(columns.map((name) => [name, fieldOf(record, name)]));
  if (isBlank(own)) return columns.length > 0 ? more : undefined;
  return { ...(isRecord(own) ? own : { info: own }), ...more };
}

function exampleOf(record: JsonRecord, { question, answer, info = [] }: DatasetColumns): Example {
  const prompt = structureOf(record, question ?? "prompt", /^\s*\[\s*\{\s*"(role|content)"/);
  const hasPrompt = question ? Array.isArray(prompt) : !isBlank(prompt);
  const hasQuestion = !hasPrompt || (!question && !isBlank(fieldOf(record, "question")));
  const id = fieldOf(record, "id");
  const taken = [question ?? "question", answer ?? "", "id", "question", "prompt", "answer", "info", ...info].map(
    normalName,
  );
  const example = {
    ...Object.fromEntries(Object.entries(record.fields).filter(([name]) => !taken.includes(normalName(name)))),
    id: isBlank(id) ? undefined : typeof id === "number" ? id : textOf(record, "id"),
    question: hasQuestion ? textOf(record, question ?? "question") : undefined,
    prompt: hasPrompt ? prompt : undefined,
    answer: answer ? textOf(record, answer) : undefined,
    info: infoOf(record, info),
  };
  return checkNesting(
    Object.fromEntries(Object.entries(example).filter(([, value]) => value !== undefined)),
    record.where,
  );
}

/** Each row with its `id`, `question` or `prompt`, `answer` and `info`, and with any other column under its own name. */
export function readDataset(path: string, columns: DatasetColumns = {}): Example[] {
  if (typeof path !== "string") throw new InputError("readDataset() takes the path of a file, and then options.");
  checkOptions("readDataset()", columns, OPTIONS);
  const marks = columns.question ? [columns.question] : ["question", "prompt"];
  const single = [...marks, columns.answer ?? "answer", "id", "info", ...(columns.info ?? [])];
  const records = readRecords(path, { marks, single }, { setting: "the option encoding", name: columns.encoding });
  const names = new Set(records.flatMap(({ fields }) => Object.keys(fields).map(normalName)));
  const absent = records.length > 0 && columns.info?.find((name) => !names.has(normalName(name)));
  if (absent) throw new InputError(`${path} has no column "${absent}".`);

  const known = [columns.question ?? "question", "prompt", "id", "info", ...(columns.info ?? [])].map(normalName);
  const others = [...names].filter((name) => !known.includes(name));
  if (columns.answer === undefined && !names.has("answer") && others.length > 0)
    throw new InputError(
      `${path} has no column "answer". Name one with { answer: "${others[0]}" }, or none with { answer: "" }.`,
    );
  const answer = columns.answer ?? (names.has("answer") ? "answer" : "");
  const isEmpty = (record: JsonRecord): boolean =>
    marks.every((name) => isBlank(fieldOf(record, name))) && marks.some((name) => fieldOf(record, name) !== undefined);
  const empty = records.filter(isEmpty);
  if (empty.length > 0)
    console.error(`warning: ${empty[0].where} has no question. It is left out, with all such rows: ${empty.length}.`);
  const unanswered = answer ? records.filter((record) => !isEmpty(record) && fieldOf(record, answer) === "") : [];
  if (unanswered.length > 0)
    console.error(`warning: ${unanswered[0].where} has an empty answer. Rows with one: ${unanswered.length}.`);
  const examples = records
    .filter((record) => !isEmpty(record))
    .map((record) => exampleOf(record, { ...columns, answer }));
  if (examples.some(({ question, prompt }) => question !== undefined && prompt !== undefined))
    console.error(
      `warning: ${path} has rows with a question and a prompt, and the prompt is asked. For the question, give { question: "question" }.`,
    );
  const ids = examples.map(({ id }, index) => id ?? index);
  if (new Set(ids).size === ids.length) return examples;
  console.error(`warning: rows of ${path} share an id, so its examples go by their places in the file.`);
  return examples.map(({ id, ...example }) => example);
}
