import { iso6393 } from "iso-639-3";
import { InputError } from "../common/errors.ts";

/** A language, in the notation of each back end. */
export interface Language {
  /** ISO 639-3, which ends a column's name: "deu". */
  readonly code: string;
  /** BCP 47: "de", "pt-BR". */
  readonly tag: string;
  /** In English: "German". */
  readonly name: string;
  /** FLORES-200: "deu_Latn". */
  readonly flores: string;
}

const ENGLISH_NAMES = new Intl.DisplayNames("en", { type: "language", fallback: "none" });

function findLanguage(word: string): (typeof iso6393)[number] | undefined {
  return (
    iso6393.find(({ iso6391, iso6393, iso6392B }) => [iso6391, iso6393, iso6392B].includes(word)) ??
    iso6393.find(({ iso6391 }) => iso6391 && ENGLISH_NAMES.of(iso6391)?.toLowerCase() === word) ??
    iso6393.find(({ name }) => name.toLowerCase() === word)
  );
}

/** Takes any of "de", "deu", "deu_Latn", "de-CH" and "German". */
export function parseLanguage(given: string): Language {
  const typed = given.trim().toLowerCase();
  const [, word = typed, script, region] = typed.match(/^([a-z]{2,3})(?:[-_]([a-z]{4}))?(?:[-_]([a-z]{2}))?$/) ?? [];
  const found = findLanguage(word);
  if (!found) throw new InputError(`Unknown language "${given}". Write it as de, deu, deu_Latn or German.`);
  const short = found.iso6391 ?? found.iso6393;
  const written = new Intl.Locale(short, { script, region }).maximize().script ?? "Latn";
  const isUsualScript = written === new Intl.Locale(short, { region }).maximize().script;
  const tag = [short, script && !isUsualScript && written, region?.toUpperCase()].filter(Boolean).join("-");
  return { code: found.iso6393, tag, name: ENGLISH_NAMES.of(tag) ?? found.name, flores: `${found.iso6393}_${written}` };
}
