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
/** That a shift is an exchange or a move, and that an inserted token is from the shortlist of the place where it goes. */
const CHANCE = { exchange: 0.1, move: 0.35, ownList: 0.6 };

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
    const isNew = (token: number): boolean => token !== ids[position] && !this.tried[position].includes(token);
    const list = this.lists[rng.float() < choices.far ? "far" : "near"][position];
    const token = list.find(isNew) ?? rng.pick(choices.allowed);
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

  /** Exchanges two tokens, moves a run of up to three, or inserts a far token and drops one of little worth. */
  private shift(ids: Tokens, { rng, allowed }: Choices): Tokens {
    /** A whole number below `limit`, of which the low ones are the likeliest. */
    const low = (limit: number): number => Math.floor(limit * rng.float() ** 2);
    const [from, to] = [rng.int(ids.length), rng.int(ids.length)];
    const kind = rng.float();
    if (kind < CHANCE.exchange) return ids.with(from, ids[to]).with(to, ids[from]);
    if (kind < CHANCE.exchange + CHANCE.move) {
      const run = ids.slice(from, from + 1 + low(3));
      return ids.toSpliced(from, run.length).toSpliced(to, 0, ...run);
    }
    const half = rng.distinct(ids.length, Math.ceil(ids.length / 2));
    const [cheapest] = half.sort((a, b) => mean(this.rises[a]) - mean(this.rises[b]));
    const wanted = this.lists.far[rng.float() < CHANCE.ownList ? to : from].filter((token) => !ids.includes(token));
    return ids.toSpliced(cheapest, 1).toSpliced(to, 0, wanted[low(6)] ?? rng.pick(allowed));
  }
}
