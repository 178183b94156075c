import { join } from "node:path";
import { WORK_FOLDER } from "../bench/result-files.ts";
import { claim } from "../common/claim.ts";
import { InputError } from "../common/errors.ts";
import { folderOf, Ledger } from "./ledger.ts";

/** Gives `work` the run's ledger, which no other command adds to meanwhile. */
export async function withLedger<T>(code: string, work: (ledger: Ledger) => Promise<T>): Promise<T> {
  new Ledger(code); // A run that does not exist gets no folder.
  const held = claim(join(folderOf(code), WORK_FOLDER));
  if (!held) throw new InputError(`Another command is at work on the research run "${code}". Wait for it.`);
  try {
    return await work(new Ledger(code));
  } finally {
    held.release(true);
  }
}

export function refuseIfUnsealed({ unsealed, code }: Ledger): void {
  if (!unsealed) return;
  throw new InputError(
    `The research run "${code}" has seen its validation targets, so its search is over. Start a new run.`,
  );
}
