import type { Rng, Scored, Tokens } from "tokenbench";
import { SHORTLIST, type Shortlists } from "./shortlists.ts";

export interface Edit {
  readonly ids: Tokens;
  /** Set if it swaps just one token. */
  readonly position?: number;
}

export type Outcome = Edit & Scored;

interface Choices {
  readonly rng: Rng;
  readonly allowed: Tokens;
  /** The share of edits that move or insert a token, and that of swaps that take a far one. */
  readonly shifts: number;
  readonly far: number;
}

/** How many of a position's rises count, and how many of its tried tokens stay barred once it has a new one. */
const KEPT = { rises: 8, tried: 4 };

const mean = (values: readonly number[]): number => values.reduce((a, b) => a + b, 0) / (values.length || 1);

/** Draws edits from the shortlists, and remembers how they fared at each position. */
export class Proposer {
  lists: Shortlists = { near: [], far: [] };
  private tried: number[][];
  /** By how much the latest swaps raised the loss, which tells what the position's own token is worth. */
  private rises: number[][];
  /** The positions that are yet to have their swap. */
  private turns: number[] = [];
  /** Swaps that gained, but less than the one that was taken. They get a second try on top of it. */
  private runnersUp: { position: number; token: number }[] = [];

  constructor(length: number) {
    this.tried = Array.from({ length }, () => []);
    this.rises = Array.from({ length }, () => []);
  }

  draw(ids: Tokens, choices: Choices): Edit {
    const { rng } = choices;
    const second = this.runnersUp.pop();
    if (second) return { ids: ids.with(second.position, second.token), position: second.position };
    if (rng.float() < choices.shifts) return { ids: this.shift(ids, choices) };

    if (this.turns.length === 0) this.turns = rng.distinct(ids.length, ids.length);
    const position = this.turns.pop() as number;
    const token = this.untried(rng.float() < choices.far ? "far" : "near", position, ids, choices);
    this.tried[position] = [...this.tried[position].slice(-SHORTLIST), token];
    return { ids: ids.with(position, token), position };
  }

  /** Takes a round's outcomes, the best first, and the loss that they were to beat. */
  learn(outcomes: readonly Outcome[], current: number): void {
    for (const { position, loss } of outcomes)
      if (position !== undefined) this.rises[position] = [...this.rises[position], loss - current].slice(-KEPT.rises);
    const [best, ...others] = outcomes.filter(({ loss }) => loss < current);
    if (!best) return;
    this.runnersUp = others.flatMap(({ ids, position }) =>
      position === undefined || best.position === undefined ? [] : { position, token: ids[position] },
    );
  }

  /** Carries what is known over to the tokens after an edit. */
  follow(before: Scored, { ids, loss, position }: Outcome): void {
    if (position !== undefined) {
      this.rises[position] = this.rises[position].map((rise) => rise + before.loss - loss);
      this.tried[position] = [...this.tried[position].slice(-KEPT.tried), before.ids[position]];
      return;
    }
    const origins = ids.map((id, at) => (id === before.ids[at] ? at : before.ids.indexOf(id))); // -1 for a new token
    this.tried = origins.map((origin) => this.tried[origin] ?? []);
    this.rises = origins.map((origin) => this.rises[origin] ?? []);
    this.lists.near = origins.map((origin, at) => this.lists.near[origin] ?? this.lists.far[at]);
  }

  /** Moves a token, or inserts a far one and drops one of little worth. */
  private shift(ids: Tokens, choices: Choices): Tokens {
    const { rng } = choices;
    const [from, to] = [rng.int(ids.length), rng.int(ids.length)];
    if (rng.float() < 0.5) return ids.toSpliced(from, 1).toSpliced(to, 0, ids[from]);
    const half = rng.distinct(ids.length, Math.ceil(ids.length / 2));
    const [cheapest] = half.sort((a, b) => mean(this.rises[a]) - mean(this.rises[b]));
    return ids.toSpliced(cheapest, 1).toSpliced(to, 0, this.untried("far", to, ids, choices));
  }

  private untried(list: keyof Shortlists, position: number, ids: Tokens, { rng, allowed }: Choices): number {
    const isNew = (token: number): boolean => token !== ids[position] && !this.tried[position].includes(token);
    return this.lists[list][position].find(isNew) ?? rng.pick(allowed);
  }
}
