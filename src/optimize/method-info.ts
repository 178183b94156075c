/** A method's `method.yaml`: what is known of it besides its code. docs/reference/published-methods.md describes each key. */
import { existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { parseWith, strictObject } from "../common/formats/schema.ts";
import { readYamlFile } from "../common/formats/yaml.ts";
import { warnOnce } from "../common/warn.ts";
import { FEATURES } from "../objectives/features.ts";
import { settingKindSchema } from "./scaling.ts";

export const METHOD_INFO_FILE = "method.yaml";

const text = z.string().min(1);
const url = z.url({ protocol: /^https?$/, error: "expected an http or https address" });

/** A key with nothing after it is as good as a missing one. */
const withoutBlanks = (input: unknown): unknown =>
  typeof input === "object" && !Array.isArray(input)
    ? Object.fromEntries(Object.entries(input ?? {}).filter(([, value]) => value !== null))
    : input;

const infoSchema = strictObject({
  format_version: z.literal(1, "this release reads format version 1").default(1),
  family: z.enum(["swap", "relaxation", "black_box", "hybrid"]).optional(),
  paper: strictObject({ title: text, authors: text, year: z.int().optional(), url: url.optional() }).optional(),
  source: strictObject({
    read: z.enum(["code", "paper", "secondary", "none", "original"]),
    urls: z.array(url).default([]),
  }).optional(),
  published: z.record(z.string(), z.unknown()).optional(),
  scaling: z.record(z.string(), settingKindSchema).default({}),
  other_names: z.array(text).default([]),
  aliases: z.record(z.string(), text).default({}),
  ignored: z.record(z.string(), text).default({}),
  needs: z.array(z.enum(FEATURES)).default([]),
  tuned: text.optional(),
});

export type MethodInfo = z.output<typeof infoSchema>;

/** Of a method that has no such file. */
export const NO_INFO: MethodInfo = infoSchema.parse({});

export function readMethodInfo(folder: string): MethodInfo {
  const path = join(folder, METHOD_INFO_FILE);
  if (!existsSync(path)) {
    const misnamed = existsSync(folder) && readdirSync(folder).find((name) => /^method\.ya?ml$/i.test(name));
    if (misnamed) warnOnce([`${join(folder, misnamed)} is not read. Rename it to ${METHOD_INFO_FILE}.`]);
    return NO_INFO;
  }
  return parseWith(infoSchema, withoutBlanks(readYamlFile(path, ["title", "authors", "tuned"])), path);
}
