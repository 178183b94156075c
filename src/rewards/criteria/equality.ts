const plain = (value: unknown): unknown =>
  typeof value === "boolean" || (typeof value === "bigint" && Number.isSafeInteger(Number(value)))
    ? Number(value)
    : value;

/** Python's ==, under which true is 1. */
export function equals(found: unknown, expected: unknown): boolean {
  if (!found || !expected || typeof found !== "object" || typeof expected !== "object")
    return plain(found) === plain(expected);
  if (found instanceof Date || expected instanceof Date) return found.valueOf() === expected.valueOf();
  const [ours, theirs] = [Object.entries(found), new Map(Object.entries(expected))];
  return (
    Array.isArray(found) === Array.isArray(expected) &&
    ours.length === theirs.size &&
    ours.every(([key, value]) => theirs.has(key) && equals(value, theirs.get(key)))
  );
}
