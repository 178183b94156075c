/** A command imports a method to read its settings. What that does to JavaScript's built-ins must not reach the harness. */
import { runInNewContext } from "node:vm";

let holders: object[] | undefined;

/** `Math`, `Array`, `Array.prototype` and the rest. */
function findHolders(): object[] {
  const names: string[] = runInNewContext("Object.getOwnPropertyNames(globalThis)");
  const values = [...names.map((name) => Reflect.get(globalThis, name)), Object.getPrototypeOf(Uint8Array)];
  return values.flatMap((value) => [value, value?.prototype]).filter((value) => Object(value) === value);
}

/** Puts back whatever `work` has replaced or removed of the built-ins, and what it did to the environment's variables. */
export async function keepingBuiltIns<T>(work: () => Promise<T>): Promise<T> {
  holders ??= findHolders();
  const { defineProperty, getOwnPropertyDescriptor, ownKeys } = Reflect;
  const saved = holders.flatMap((holder) =>
    ownKeys(holder).flatMap((key) => {
      const property = getOwnPropertyDescriptor(holder, key);
      return property && "value" in property ? { holder, key, property } : [];
    }),
  );
  const env = { ...process.env };
  try {
    return await work();
  } finally {
    for (const { holder, key, property } of saved)
      if (getOwnPropertyDescriptor(holder, key)?.value !== property.value) defineProperty(holder, key, property);
    for (const name of Object.keys(process.env)) if (!(name in env)) delete process.env[name];
    Object.assign(process.env, env);
  }
}
