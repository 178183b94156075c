/** Fills cells through a model that takes batches, so that no fault loses a finished cell or has one paid for twice. */
import { InputError, messageOf } from "../common/errors.ts";
import { RefusalError } from "../common/post-json.ts";
import { withRetries } from "../common/retry.ts";
import { RejectedError } from "./rejected-error.ts";
import { describeRows, type Reporter } from "./reporter.ts";
import type { Journal } from "./sheets/journal.ts";
import type { Task } from "./sheets/worksheet.ts";

const MAX_TEXT_CHARACTERS = 10_000;
/** With so many texts rejected and none done, the fault is taken to be in the settings. */
const MAX_FRUITLESS = 10;

export interface Batching {
  /** For the progress bar and for messages. */
  label: string;
  journal: Journal;
  size: number;
  /** Each task is a call of its own, and a batch is that many calls at once. */
  oneAtATime?: boolean;
  retries: number;
  /** One value for each task. */
  compute(tasks: readonly Task[]): Promise<string[]>;
}

/** A server refuses a text that is too long, and also, with Gemini, a wrong key, by status 400. */
const isOfTheTexts = (error: unknown): boolean =>
  error instanceof RejectedError ||
  (error instanceof RefusalError && [400, 413, 422].includes(error.status) && !/API.key/i.test(error.message));

/** A batch that is rejected is halved until the text at fault stands alone. */
export async function fillInBatches(given: readonly Task[], batching: Batching, reporter: Reporter): Promise<void> {
  const { label, journal, size, oneAtATime, retries, compute } = batching;
  const { signal } = reporter;
  const tasks = given.filter(({ texts, rows }) => {
    const fits = texts.every(({ length }) => length <= MAX_TEXT_CHARACTERS);
    if (!fits)
      reporter.warn(`${describeRows(rows)}: too long for ${label}. The limit is ${MAX_TEXT_CHARACTERS} characters.`);
    return fits;
  });
  let [made, rejected] = [0, 0];

  async function fill(batch: readonly Task[]): Promise<void> {
    try {
      const values = await withRetries(() => compute(batch), { retries, signal });
      journal.add(batch.map(({ key }, i) => ({ key, value: values[i] })));
      made += batch.length;
    } catch (error) {
      if (!isOfTheTexts(error)) throw error instanceof RefusalError ? new InputError(error.message) : error;
      if (batch.length > 1) {
        await fill(batch.slice(0, batch.length >> 1));
        return fill(batch.slice(batch.length >> 1));
      }
      reporter.fail(`${describeRows(batch[0].rows)} of ${label}: ${messageOf(error)}`);
      if (++rejected >= MAX_FRUITLESS && made === 0 && error instanceof RefusalError && journal.size === 0)
        throw new InputError(`The first ${MAX_FRUITLESS} texts were all refused. Check the model and the languages.`);
    }
  }

  for (let start = 0; start < tasks.length; start += size) {
    signal.throwIfAborted();
    reporter.progress(label, start, tasks.length);
    const batch = tasks.slice(start, start + size);
    // The other calls under way are waited for, since their answers are paid for.
    const outcomes = await Promise.allSettled(oneAtATime ? batch.map((task) => fill([task])) : [fill(batch)]);
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  }
}
