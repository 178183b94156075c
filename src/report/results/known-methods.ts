/** What the method folders say of a result's method today. No method is run, so its name must be spelt out. */
import { existsSync } from "node:fs";
import { dirname, sep } from "node:path";
import { RULES_VERSION } from "../../bench/results/rules-version.ts";
import { InputError, messageOf } from "../../common/errors.ts";
import {
  BUILT_IN_METHODS,
  declaredNames,
  findMethodFiles,
  hashMethodSource,
  hashMethodText,
} from "../../optimize/method-files.ts";
import { type MethodInfo, NO_INFO, readMethodInfo } from "../../optimize/method-info.ts";
import type { Variant } from "./labels.ts";

type Subject = Pick<Variant, "method" | "methodHash" | "rulesVersion">;

/** A folder that cannot be read tells nothing about any result. */
function orNone<T>(read: () => T[] | undefined): T[] {
  try {
    return read() ?? [];
  } catch {
    return [];
  }
}

export class KnownMethods {
  private readonly files: { file: string; names: string[] }[];
  private readonly hashes = new Map<string, { code: string; text: string }[]>();

  private readonly infos = new Map<string, MethodInfo>();

  constructor(
    extraFolders: readonly string[],
    private readonly warn: (message: string) => void,
  ) {
    const missing = extraFolders.find((folder) => !existsSync(folder));
    if (missing !== undefined) throw new InputError(`The methods folder ${missing} does not exist.`);
    this.files = findMethodFiles([BUILT_IN_METHODS, "methods", ...extraFolders], () => {}).map((file) => ({
      file,
      names: orNone(() => declaredNames(file)),
    }));
  }

  /** One hash for the old and the new results of an unchanged method, so that they share a row. */
  hashOf({ method, methodHash }: Subject): string | null {
    return this.hashesOf(method).find(({ text }) => text === methodHash)?.code ?? methodHash;
  }

  isStale({ method, methodHash, rulesVersion }: Subject): boolean {
    if (rulesVersion !== null && rulesVersion !== RULES_VERSION) return true;
    const current = this.hashesOf(method);
    return methodHash !== null && current.length > 0 && !current.some(({ code }) => code === methodHash);
  }

  infoOf(method: string): MethodInfo {
    const [file] = this.filesOf(method);
    return file === undefined ? NO_INFO : this.infoBeside(file);
  }

  /** In a clone, the user's methods lie among the package's, which differ in saying where they come from. */
  isUsers(method: string): boolean {
    const [file] = this.filesOf(method);
    return file !== undefined && !(file.startsWith(BUILT_IN_METHODS + sep) && this.infoBeside(file).source);
  }

  /** Our name for a method of Claudini's. One that claims the name comes before one that merely has it. */
  ownName(name: string): string {
    return this.files.find(({ file }) => this.infoBeside(file).other_names.includes(name))?.names[0] ?? name;
  }

  private infoBeside(file: string): MethodInfo {
    try {
      if (!this.infos.has(file)) this.infos.set(file, readMethodInfo(dirname(file)));
    } catch (error) {
      this.warn(`ignored: ${messageOf(error)}`);
      this.infos.set(file, NO_INFO);
    }
    return this.infos.get(file) ?? NO_INFO;
  }

  private filesOf(method: string): string[] {
    return this.files.filter(({ names }) => names.includes(method)).map(({ file }) => file);
  }

  private hashesOf(method: string): { code: string; text: string }[] {
    const hashes =
      this.hashes.get(method) ??
      orNone(() => this.filesOf(method).map((file) => ({ code: hashMethodSource(file), text: hashMethodText(file) })));
    this.hashes.set(method, hashes);
    return hashes;
  }
}
