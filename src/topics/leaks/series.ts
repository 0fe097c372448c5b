// Arithmetic on series that have one value for each slice of the range.

/** A half-open stretch of slices. */
export interface Stretch {
  readonly from: number;
  readonly to: number;
}

export function sum(values: ArrayLike<number>, from = 0, to = values.length): number {
  let total = 0;
  for (let slice = Math.max(0, from); slice < Math.min(to, values.length); slice++) total += values[slice];
  return total;
}

export function filledSlices(
  values: ArrayLike<number>,
  { from, to }: Stretch = { from: 0, to: values.length },
): number[] {
  const slices: number[] = [];
  for (let slice = from; slice < to; slice++) if (values[slice] > 0) slices.push(slice);
  return slices;
}

export function median(values: readonly number[]): number {
  return values.toSorted((first, second) => first - second)[(values.length - 1) >> 1];
}

/** The slices from `from` on that hold the values, without the share `strays` of them at each end. */
export function coreOf(values: ArrayLike<number>, from: number, strays: number): Stretch {
  const allowance = strays * sum(values, from);
  let first = from;
  for (let passed = 0; first < values.length - 1 && (passed += values[first]) <= allowance;) first++;
  let last = values.length - 1;
  for (let passed = 0; last > first && (passed += values[last]) <= allowance;) last--;
  return { from: first, to: last + 1 };
}

/** Cuts the stretch into `count` parts with equal amounts of `clock`, and sums the values in each. */
export function sumByParts(
  values: ArrayLike<number>,
  clock: ArrayLike<number>,
  { from, to }: Stretch,
  count: number,
): number[] {
  const parts = new Array<number>(count).fill(0);
  const partLength = sum(clock, from, to) / count;
  let elapsed = 0;
  for (let slice = from; slice < to; slice++) {
    const start = elapsed;
    elapsed += clock[slice];
    if (clock[slice] === 0) parts[Math.min(count - 1, Math.floor(start / partLength))] += values[slice];
    // A slice that lies across two parts is shared between them.
    for (let part = 0; part < count && clock[slice] > 0; part++) {
      const overlap = Math.min(elapsed, (part + 1) * partLength) - Math.max(start, part * partLength);
      if (overlap > 0) parts[part] += (values[slice] * overlap) / clock[slice];
    }
  }
  return parts;
}
