/** The one place where a user's bytes become text. */
import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import iconv from "iconv-lite";
import { fileFault, InputError } from "../errors.ts";
import { formatBytes } from "../format.ts";

/** What a file is in if it is not Unicode. That is never guessed, since a wrong guess changes the text without a sign. */
export interface CodePage {
  /** The flag or key by which the user names it. */
  readonly setting: string;
  readonly name: string | undefined;
}

export interface Decoded {
  /** As the file has it, with any byte-order mark. */
  readonly text: string;
  readonly encoding: string;
}

/** A whole UTF-8 character of two or three bytes, in text that was read byte by byte. */
const UTF8_CHARACTER = /[\xc2-\xc3][\x80-\xbf]|\xe2[\x80-\xbf]{2}/;

/** UTF-16 shows in its byte-order mark, or in the zero half of an ASCII character. */
function encodingOf(bytes: Buffer, codePage = "utf-8"): string {
  if ((bytes[0] === 0xff && bytes[1] === 0xfe) || (bytes[0] !== 0 && bytes[1] === 0)) return "utf-16le";
  if ((bytes[0] === 0xfe && bytes[1] === 0xff) || (bytes[0] === 0 && bytes[1] !== 0)) return "utf-16be";
  return isUtf8(bytes) ? "utf-8" : codePage;
}

/** Refuses bytes that the text would not give back. */
export function decode(bytes: Buffer, source: string, codePage?: CodePage): Decoded {
  const { setting, name } = codePage ?? {};
  if (name !== undefined && !iconv.encodingExists(name))
    throw new InputError(`${setting}: "${name}" is not known. Name an encoding such as windows-1252 or shift_jis.`);
  if (bytes.toString("latin1", 0, 4) === "PK\x03\x04")
    throw new InputError(`${source} is a workbook or an archive. Save the sheet as CSV.`);
  const encoding = encodingOf(bytes, name);
  const text = iconv.decode(bytes, encoding, { stripBOM: false });
  if (!text.includes("\0") && iconv.encode(text, encoding).equals(bytes)) return { text, encoding };

  const fault = text.search(/[\0\uFFFD]/);
  const where = fault < 0 ? source : `${source}, line ${plainText(text.slice(0, fault)).split("\n").length}`;
  if (text.includes("\0"))
    throw new InputError(`${where} has a NUL character, so the file is not text in UTF-8 or UTF-16. ${remedy()}`);
  if (encoding === "utf-8" && UTF8_CHARACTER.test(bytes.toString("latin1")))
    throw new InputError(`${where}: the file mixes UTF-8 with another encoding. ${remedy(setting)}`);
  throw new InputError(`${where}: the text is not ${encoding.toUpperCase()}. ${remedy(setting)}`);
}

const remedy = (setting?: string): string =>
  `Save the file as UTF-8${setting ? `, or name its code page, such as windows-1252, with ${setting}` : ""}.`;

/** Undefined if the encoding lacks one of the text's characters. */
export function encode({ text, encoding }: Decoded): Buffer | undefined {
  const bytes = iconv.encode(text, encoding);
  return /^utf/i.test(encoding) || iconv.decode(bytes, encoding, { stripBOM: false }) === text ? bytes : undefined;
}

/** A warning, if a code page was named for a file that is Unicode. */
export const unusedCodePage = ({ setting, name }: CodePage, encoding: string, source: string): string[] =>
  name && name !== encoding && !/^utf/i.test(name)
    ? [`${setting} ${name} has no effect: ${source} is ${encoding.toUpperCase()}.`]
    : [];

export const withoutByteOrderMark = (text: string): string => text.replace(/^\uFEFF+/, "");

/** With no byte-order mark, and "\n" for every line end. */
export const plainText = (text: string): string => withoutByteOrderMark(text).replace(/\r\n?/g, "\n");

export const decodeText = (bytes: Buffer, source: string, codePage?: CodePage): string =>
  plainText(decode(bytes, source, codePage).text);

export function readBytes(path: string, maxBytes: number): Buffer {
  let bytes: Buffer | undefined;
  try {
    if (statSync(path).size <= maxBytes) bytes = readFileSync(path);
  } catch (error) {
    throw new InputError(`Cannot read ${path}: ${fileFault(error)}.`);
  }
  if (!bytes) throw new InputError(`${path} is larger than the limit of ${formatBytes(maxBytes)}.`);
  return bytes;
}

export function readTextFile(path: string, maxBytes: number, codePage?: CodePage): string {
  return decodeText(readBytes(path, maxBytes), path, codePage);
}
