/** Student's t for whole degrees of freedom, and the normal distribution. */

/**
 * P(|T| > t). With θ = atan(t / √df), it is the sum of the terms a(j) sin θ cos^j θ for j = df, df + 2, ..., where
 * a(0) = 1, a(1) = 2 / π and a(j + 2) = a(j) (j + 1) / (j + 2). All terms of that parity add up to 1, or to
 * 1 - 2θ / π if they are odd.
 */
export function tTail(t: number, df: number): number {
  if (t === Infinity) return 0;
  const angle = Math.atan(t / Math.sqrt(df));
  const [cos, isOdd] = [Math.cos(angle), df % 2 === 1];
  let [j, term] = [df % 2, Math.sin(angle) * (isOdd ? (2 / Math.PI) * cos : 1)];
  const next = (): number => {
    const current = term;
    term *= (cos * cos * (j + 1)) / (j + 2);
    j += 2;
    return current;
  };
  let rest = isOdd ? 1 - (2 / Math.PI) * angle : 1;
  while (j < df) rest -= next();
  if (rest > 1e-4) return rest;
  // The subtraction has lost the digits of so small a tail, but here its own terms shrink fast.
  let tail = 0;
  while (term > 1e-16 * tail + 1e-300) tail += next();
  return tail;
}

/** The t with P(|T| > t) = alpha, by bisection of θ. */
export function tCritical(alpha: number, df: number): number {
  const at = (angle: number): number => Math.tan(angle) * Math.sqrt(df);
  let [low, high] = [0, Math.PI / 2];
  while (high - low > 1e-13) {
    const middle = (low + high) / 2;
    if (tTail(at(middle), df) > alpha) low = middle;
    else high = middle;
  }
  return at(low);
}

/** Φ(x) = 1/2 + φ(x) (x + x³/3 + x⁵/(3·5) + ...), to within about 1e-15. */
export function normalCdf(x: number): number {
  if (Math.abs(x) > 8) return x > 0 ? 1 : 0;
  let sum = 0;
  for (let term = x, k = 3; sum + term !== sum; term *= (x * x) / k, k += 2) sum += term;
  return 0.5 + (sum * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI);
}
