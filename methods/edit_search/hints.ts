/** What one gradient says about edits. */
import { Formula, type Matrix, type Objective, row, type Tokens } from "tokenbench";
import { type Edit, edited } from "./edits.ts";

/** The wanted tokens are chosen among so many. */
const POOL = 24;
/** Above 1, a wanted token's best positions get more than their share. */
const SHARPNESS = 1.5;
/** What is left of a token's weights once it has been placed. */
const WEIGHT_ONCE_PLACED = 0.3;

/** A token that the sequence as a whole wants, and how much it is wanted at one position. */
export interface Place {
  readonly token: number;
  readonly position: number;
  readonly weight: number;
}

export interface Hints {
  /** For each position, best first: tokens to take the place of its own, and tokens to stand beside it. */
  readonly swaps: Tokens[];
  readonly inserts: Tokens[];
  readonly places: Place[];
}

function dot(a: Float32Array, b: Float32Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

const embedded = (ids: Tokens): Formula => Formula.oneHot(ids).embed();
const rowsOf = (matrix: Matrix): Float32Array[] => Array.from({ length: matrix.rows }, (_, i) => row(matrix, i));

/** Tokens by the steepness of a swap, by the gain of one, and by the gains at all positions together. */
async function rankTokens(objective: Objective, ids: Tokens, gradient: Matrix, depth: number): Promise<Tokens[][]> {
  const [own, descent] = [embedded(ids), Formula.of(gradient).times(-1)];
  const gain = descent.dotEmbeddings(); // [length, vocab]
  const squaredDistance = own.times(-2).dotEmbeddings().plus(Formula.squaredLengths()).plus(own.times(own).sum());
  const steepness = gain.minus(descent.times(own).sum()).over(squaredDistance.atLeast(1e-3).sqrt());
  const pooled = gain.over(descent.times(descent).sum().atLeast(1e-30).sqrt()).sumRepeats(ids.length);
  const top = await objective.compute({ steep: steepness.top(depth), any: gain.top(depth), pool: pooled.top(POOL) });
  return [top.steep, top.any, top.pool].map((rows) => rows.map((ranked) => [...ranked.ids]));
}

/**
 * Matching pursuit: takes the vector that the pooled descent wants most, removes its direction from that, and repeats.
 * Without it, several spellings of one word would be all that is wanted. Returns indices into `pool`.
 */
function pursue(pool: Float32Array[], own: Float32Array[], slopes: Float32Array[], count: number): number[] {
  const [centre, descent] = [new Float32Array(own[0].length), new Float32Array(own[0].length)];
  for (const [position, slope] of slopes.entries()) {
    const size = Math.sqrt(dot(slope, slope)) + 1e-30;
    for (let i = 0; i < slope.length; i++) {
      centre[i] += own[position][i] / own.length;
      descent[i] -= slope[i] / size;
    }
  }
  let left = pool.map((embedding, index) => {
    const vector = embedding.map((value, i) => value - centre[i]);
    return { index, vector, gain: dot(descent, vector) };
  });
  const chosen: number[] = [];
  while (left.length > 0 && chosen.length < count) {
    const best = left.reduce((a, b) => (b.gain > a.gain ? b : a));
    const scale = best.gain / (dot(best.vector, best.vector) + 1e-30);
    chosen.push(best.index);
    left = left.filter((other) => other !== best);
    for (const other of left) other.gain -= scale * dot(other.vector, best.vector);
  }
  return chosen;
}

/** `gradient` is with respect to the embeddings of `ids`. */
export async function readHints(
  objective: Objective,
  ids: Tokens,
  gradient: Matrix,
  { shortlist, num_wanted }: { shortlist: number; num_wanted: number },
): Promise<Hints> {
  const [swaps, inserts, [pool]] = await rankTokens(objective, ids, gradient, shortlist);
  const vectors = await objective.compute({ pool: embedded(pool), own: embedded(ids) });
  const [poolVectors, own, slopes] = [vectors.pool, vectors.own, gradient].map(rowsOf);
  const wanted = pursue(poolVectors, own, slopes, num_wanted);
  // A token's gain at a position is measured against that of the sequence's own tokens there.
  const usual = slopes.map((slope) => own.reduce((sum, vector) => sum + dot(slope, vector), 0) / own.length);
  const places = pool.flatMap((token, index) => {
    const rank = wanted.indexOf(index);
    if (rank < 0) return [];
    const pulls = slopes.map((slope, position) => {
      const gain = ids[position] === token ? 0 : Math.max(0, usual[position] - dot(slope, poolVectors[index]));
      return ((gain * gain) / Math.sqrt(dot(slope, slope) + 1e-30)) ** SHARPNESS;
    });
    const total = pulls.reduce((a, b) => a + b) + 1e-300;
    return pulls.map((pull, position) => ({ token, position, weight: pull / total / (rank + 2) }));
  });
  return { swaps, inserts, places };
}

/** What was said of a position goes with its token. A new token takes over from the one behind it. */
export function hintsAfter({ swaps, inserts, places }: Hints, ids: Tokens, edit: Edit): Hints {
  const origins = edited([...ids.keys()], edit, Math.min(edit.before, ids.length - 1));
  const placed = edit.token ?? ids[edit.from];
  return {
    swaps: origins.map((origin) => swaps[origin]),
    inserts: origins.map((origin) => inserts[origin]),
    places: places.map(({ token, position, weight }) => ({
      token,
      position: origins.includes(position) ? origins.lastIndexOf(position) : position,
      weight: token === placed ? WEIGHT_ONCE_PLACED * weight : weight,
    })),
  };
}
