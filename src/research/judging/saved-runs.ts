/** The runs of a trial that has no verdict yet. It goes on from them, so an interruption is no loss and no second draw. */
import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import { writeFileAtomic } from "../../common/files/atomic-file.ts";
import { readJsonFile } from "../../common/formats/json.ts";
import { parseWith } from "../../common/formats/schema.ts";
import { hashData } from "../../common/hash.ts";
import { hashesOf } from "../champion.ts";
import { curvesSchema } from "../entries.ts";
import { type Ledger, makeScratch, scratchOf } from "../ledger.ts";
import type { RunPool, TrialMethod } from "../run-pool.ts";
import type { Played } from "./duel.ts";

const FOLDER = "saved-runs";

const report = curvesSchema.extend({
  loss: z.number(),
  string: z.string(),
  seconds: z.number(),
  understated: z.boolean(),
});
const pair = z.object({ sample: z.int(), seed: z.int() });
const played = z.array(z.object({ pair, challenger: report, champion: report }));
const savedSchema = z.object({
  format_version: z.literal(1),
  cap: z.int(),
  /** FLOPs that the search's total would miss if the trial were killed now. */
  uncounted: z.string().regex(/^\d+$/),
  /** The runs on the training targets. */
  screen: z.array(report).optional(),
  duel: played,
  second: played,
});
type Saved = z.output<typeof savedSchema>;

export class SavedRuns {
  runs: Saved;
  private readonly path: string;

  /** A trial that goes on keeps its cap, since the stakes so far rest on it. */
  constructor(
    ledger: Ledger,
    private readonly pool: RunPool,
    sides: readonly TrialMethod[],
    cap: number,
  ) {
    const identity = sides.map((side) => [side.name, side.kwargs, hashesOf(side, ledger.code).code_hash]);
    const name = hashData([ledger.init.settings_hash, ledger.init.train_losses, identity]).slice(0, 32);
    this.path = join(makeScratch(ledger.code), FOLDER, `${name}.json`);
    this.runs = existsSync(this.path)
      ? parseWith(savedSchema, readJsonFile(this.path), this.path)
      : { format_version: 1, cap, uncounted: "0", duel: [], second: [] };
    ledger.spend(this.runs.uncounted);
    this.markCounted();
  }

  save(more: Partial<Saved>): void {
    this.runs = { ...this.runs, uncounted: String(this.pool.flopsSoFar), ...more };
    writeFileAtomic(this.path, JSON.stringify(this.runs));
  }

  addPairs(stage: "duel" | "second", soFar: readonly Played[]): void {
    if (soFar.length > this.runs[stage].length) this.save({ [stage]: [...soFar] });
  }

  markCounted(): void {
    if (this.runs.uncounted !== "0") this.save({ uncounted: "0" });
  }

  remove(): void {
    rmSync(this.path, { force: true });
  }
}

export function forgetSavedRuns(code: string): void {
  rmSync(join(scratchOf(code), FOLDER), { recursive: true, force: true });
}
