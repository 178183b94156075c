import { InputError } from "../../common/errors.ts";
import { readKey } from "../../common/servers/secrets.ts";

export class MissingKeyError extends InputError {
  override name = "MissingKeyError";

  constructor(readonly keys: readonly string[]) {
    // A key that was typed in place of its variable's name must not be printed.
    const shown = keys.map((name) => (/^[A-Z_][A-Z\d_]*$/.test(name) ? name : "a variable that it names"));
    super(`The environment needs ${shown.join(", ")}. Export each, or put a line NAME=key in the file .env.`);
  }
}

/**
 * Stops at once, naming all that are missing, unless each variable is set in the environment or in .env. It gives their
 * values by name, and from then on keeps them out of what is printed or stored.
 */
export function ensureKeys<const Name extends string>(names: readonly Name[]): Record<Name, string> {
  if (!Array.isArray(names) || names.some((name) => typeof name !== "string"))
    throw new InputError('ensureKeys() takes a list of variables\' names, as in ensureKeys(["EXA_API_KEY"]).');
  const found = names.map((name) => [name, readKey(name)] as const);
  const missing = found.filter(([, value]) => value === undefined).map(([name]) => name);
  if (missing.length > 0) throw new MissingKeyError(missing);
  for (const [name, value] of found) process.env[name] ||= value; // What came from .env is then found there too.
  return Object.fromEntries(found) as Record<Name, string>;
}
