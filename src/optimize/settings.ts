/** A method's settings, one to a line: each is a zod schema with a default, a description and what is worth searching. */
import { z } from "zod";

/** For `bench tune`. A `logRange` is searched on a logarithmic scale. */
export type Search<Value> =
  | { readonly range: readonly [low: number, high: number] }
  | { readonly logRange: readonly [low: number, high: number] }
  | { readonly choices: readonly Value[] };

type Value<Schema extends z.ZodType> = z.util.NoUndefined<z.output<Schema>>;

type Maker<Schema extends z.ZodType> = (
  value: Value<Schema>,
  description: string,
  search?: Search<Value<Schema>>,
) => z.ZodDefault<Schema>;

function of<Schema extends z.ZodType>(schema: Schema): Maker<Schema> {
  return (value, description, search) => {
    const space = search && "logRange" in search ? { range: search.logRange, log: true } : search;
    return schema.default(value).meta({ description, ...space });
  };
}

export const setting = {
  /** 1, 2, 3, ... */
  count: of(z.int().positive()),
  /** 0, 1, 2, ... */
  whole: of(z.int().nonnegative()),
  /** (0, ∞) */
  positive: of(z.number().positive()),
  /** [0, ∞) */
  weight: of(z.number().nonnegative()),
  /** [0, 1] */
  share: of(z.number().min(0).max(1)),
  /** (0, 1] */
  factor: of(z.number().positive().max(1)),
  /** [0, 1) */
  belowOne: of(z.number().min(0).lt(1)),
  flag: of(z.boolean()),
  /** Any other kind. */
  of,
};

/** The same setting, with its description and range, under another default. */
export function withDefault<Schema extends z.ZodType>(
  given: z.ZodDefault<Schema>,
  value: Value<Schema>,
): z.ZodDefault<Schema> {
  return given
    .unwrap()
    .default(value)
    .meta({ ...given.meta() });
}
