/** The record of a research run: `research/<code>/ledger.jsonl`. docs/research.md describes each field. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { createFileAtomic, writeFileAtomic } from "../common/atomic-file.ts";
import { InputError } from "../common/errors.ts";
import { hashData } from "../common/hash.ts";
import { parseJson } from "../common/json.ts";
import { SANDBOXES } from "../common/sandbox.ts";
import { isRecord, parseWith } from "../common/schema.ts";
import { suggest } from "../common/suggest.ts";
import { readTextFile } from "../common/text-file.ts";

const FORMAT_VERSION = 1;
const MAX_BYTES = 50e6;
const RESEARCH_FOLDER = "research";
/** A run code is part of a folder's, a method's and a branch's name. */
export const RUN_CODE = /^[a-z0-9][a-z0-9_]{0,39}$/;

const record = z.custom<Record<string, unknown>>(isRecord);
/** Text, because JSON.parse rounds a number past 2^53. */
const flops = z.string().regex(/^\d+$/);
const cost = { flops, seconds: z.number(), sandbox: z.enum(SANDBOXES) };
const contestant = { method: z.string(), kwargs: record, source_hash: z.string() };

const initSchema = z.object({
  type: z.literal("init"),
  goal: z.string(),
  preset_name: z.string(),
  /** As `--preset` gave it, with the hash of what it held. */
  preset_file: z.object({ reference: z.string(), hash: z.string() }),
  preset: record,
  validation: z.object({ name: z.string(), preset: record }),
  second_model: z.object({ model: z.string(), hash: z.string() }),
  model_hash: z.string(),
  settings_hash: z.string(),
  harness_hash: z.string(),
  pairs: z.int(),
  limits: z.object({ seconds: z.number(), megabytes: z.int() }),
  ...contestant,
  train_losses: z.array(z.number()),
  ...cost,
});

const duelSchema = z.object({
  champion: z.string(),
  pairs: z.array(z.object({ sample: z.int(), seed: z.int(), champion: z.number(), challenger: z.number() })),
  p: z.number(),
});

const trialSchema = z.object({
  type: z.literal("trial"),
  iteration: z.int(),
  method: z.string(),
  kwargs: record,
  source_hash: z.string().nullable(),
  parent: z.string(),
  idea: z.string(),
  verdict: z.enum(["keep", "discard", "crash", "rejected"]),
  reason: z.string(),
  notes: z.array(z.string()),
  train_losses: z.array(z.number()),
  duel: duelSchema.nullable(),
  ...cost,
});

const estimate = z.object({ mean: z.number(), low: z.number().nullable(), high: z.number().nullable() });
const boardSchema = z.object({
  model: z.string(),
  /** The champion first. `diff` is the champion's loss minus the row's. */
  rows: z.array(z.object({ method: z.string(), losses: z.array(z.number()), loss: estimate, diff: estimate })),
});

const entrySchema = z.discriminatedUnion("type", [
  initSchema,
  trialSchema,
  z.object({ type: z.literal("unseal") }),
  z.object({ type: z.literal("finish"), champion: z.string(), boards: z.array(boardSchema), ...cost }),
]);

export type Entry = z.output<typeof entrySchema>;
export type Init = z.output<typeof initSchema>;
export type Trial = z.output<typeof trialSchema>;
export type Duel = z.output<typeof duelSchema>;
export type FinalBoard = z.output<typeof boardSchema>;
export type Finish = Extract<Entry, { type: "finish" }>;

export const folderOf = (code: string): string => join(RESEARCH_FOLDER, code);
export const ledgerPath = (code: string): string => join(folderOf(code), "ledger.jsonl");

export function runCodes(): string[] {
  const codes = existsSync(RESEARCH_FOLDER) ? readdirSync(RESEARCH_FOLDER).sort() : [];
  return codes.filter((code) => existsSync(ledgerPath(code)));
}

/** Each line's hash covers the line and the hash before it, so an edit by hand shows. */
function lineOf(entry: Entry, previous: string): { line: string; hash: string } {
  const fields = JSON.parse(
    JSON.stringify({ format_version: FORMAT_VERSION, time: new Date().toISOString(), ...entry }),
  );
  const hash = hashData([previous, fields]);
  return { line: JSON.stringify({ ...fields, hash }), hash };
}

export class Ledger {
  readonly entries: Entry[] = [];
  private readonly lines: string[];
  private hash = "";

  constructor(readonly code: string) {
    const path = ledgerPath(code);
    if (!RUN_CODE.test(code) || !existsSync(path)) {
      const hint = runCodes().length > 0 ? suggest(code, runCodes()) : "";
      throw new InputError(`There is no research run "${code}" here.${hint} Start one with \`bench research init\`.`);
    }
    this.lines = readTextFile(path, MAX_BYTES)
      .split("\n")
      .filter((line) => line.trim());
    for (const [i, line] of this.lines.entries()) {
      const source = `${path}, line ${i + 1}`;
      const { hash, ...fields } = parseWith(record, parseJson(line, source), source);
      if (fields.format_version !== FORMAT_VERSION)
        throw new InputError(`${source} has format version ${fields.format_version}. Update tokenbench.`);
      this.hash = hashData([this.hash, fields]);
      if (hash !== this.hash) throw new InputError(`${source} has been edited. Restore the file from git.`);
      this.entries.push(parseWith(entrySchema, fields, source));
    }
    if (this.entries[0]?.type !== "init") throw new InputError(`${path} is empty. Restore it from git.`);
  }

  static create(code: string, init: Init): Ledger {
    if (createFileAtomic(ledgerPath(code), `${lineOf(init, "").line}\n`)) return new Ledger(code);
    throw new InputError(`The research run "${code}" exists already.`);
  }

  get init(): Init {
    return this.entries[0] as Init;
  }

  get trials(): Trial[] {
    return this.entries.filter((entry) => entry.type === "trial");
  }

  /** The last method that was promoted, or else the baseline. */
  get champion(): Init | Trial {
    return this.trials.findLast(({ verdict }) => verdict === "keep") ?? this.init;
  }

  get unsealed(): boolean {
    return this.entries.some(({ type }) => type === "unseal");
  }

  get finish(): Finish | undefined {
    return this.entries.find((entry) => entry.type === "finish");
  }

  get flops(): bigint {
    return this.entries.reduce((sum, entry) => sum + ("flops" in entry ? BigInt(entry.flops) : 0n), 0n);
  }

  /** The file is written whole, from what was read, so a crash leaves no torn line and an edit meanwhile is undone. */
  append(entry: Entry): void {
    const { line, hash } = lineOf(entry, this.hash);
    writeFileAtomic(ledgerPath(this.code), `${[...this.lines, line].join("\n")}\n`);
    this.lines.push(line);
    this.entries.push(entry);
    this.hash = hash;
  }
}
