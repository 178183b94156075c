import { setMaxListeners } from "node:events";

/** The longest that a timer can wait. Given more, `setTimeout` fires at once. */
const MAX_TIMER_MS = 2 ** 31 - 1;

/** For a limit that a user sets, which may be weeks or Infinity. */
export function afterSeconds(seconds: number, action: () => void): NodeJS.Timeout {
  return setTimeout(action, Math.min(1000 * seconds, MAX_TIMER_MS));
}

class DeadlineError extends Error {
  override name = "DeadlineError";
}

/**
 * Rejects when the time is up or `outer` aborts, whether or not `work` heeds the signal that it is given. Unlike
 * `AbortSignal.any`, it leaves nothing behind on a signal that lasts long.
 */
export async function withDeadline<T>(
  seconds: number | undefined,
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  outer?.throwIfAborted();
  const controller = new AbortController();
  setMaxListeners(0, controller.signal, ...(outer ? [outer] : []));
  const { promise: cutShort, reject } = deferred<never>();
  const abort = (reason: unknown): void => {
    reject(reason);
    controller.abort(reason);
  };
  const passOn = (): void => abort(outer?.reason);
  const timer =
    seconds === undefined
      ? undefined
      : afterSeconds(seconds, () => abort(new DeadlineError(`It had not finished after ${seconds} s.`)));
  outer?.addEventListener("abort", passOn);
  try {
    return await Promise.race([cutShort, work(controller.signal)]);
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener("abort", passOn);
  }
}

export interface Deferred<T> {
  promise: Promise<T>;
  resolve(value: T): void;
  reject(reason: unknown): void;
}

/** `Promise.withResolvers`, which Node 20 lacks. */
export function deferred<T>(): Deferred<T> {
  const made = {} as Deferred<T>;
  made.promise = new Promise<T>((resolve, reject) => Object.assign(made, { resolve, reject }));
  return made;
}
