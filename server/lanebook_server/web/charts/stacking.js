// Stacks rates that change over time, and turns them into outlines.

/** @typedef {Span & {low: number, high: number}} Slab */

/**
 * Lays each list of steps on top of those before it.
 * @param {Step[][]} layers
 * @returns {Slab[][]} The slabs of each layer, in order of time.
 */
export function stack(layers) {
  const edges = new Set(layers.flat().flatMap(({ start, end }) => [start, end]));
  const times = [...edges].sort((a, b) => a - b);
  const indexes = new Map(times.map((time, index) => [time, index]));
  const heights = new Float64Array(times.length);
  return layers.map((steps) => {
    /** @type {Slab[]} */
    const slabs = [];
    for (const { start, end, rate } of steps) {
      for (let at = indexes.get(start) ?? 0; (times[at] ?? end) < end; at++) {
        const low = heights[at] ?? 0;
        const slab = { start: times[at] ?? end, end: times[at + 1] ?? end, low, high: low + rate };
        const last = slabs.at(-1);
        if (last?.end === slab.start && last.low === low && last.high === slab.high) {
          last.end = slab.end;
        } else slabs.push(slab);
        heights[at] = slab.high;
      }
    }
    return slabs;
  });
}

/**
 * Returns an SVG path with one closed shape for each unbroken run of slabs.
 * @param {Slab[]} slabs @param {Scale} x @param {Scale} y
 */
export function outline(slabs, x, y) {
  let path = "";
  let underside = "";
  slabs.forEach(({ start, end, low, high }, index) => {
    path += `${underside ? "V" : `M${x(start)} `}${y(high)}H${x(end)}`;
    underside = `V${y(low)}H${x(start)}${underside}`;
    if (slabs[index + 1]?.start === end) return;
    path += `${underside}z`;
    underside = "";
  });
  return path;
}

/**
 * Joins steps that are shorter than `least`, and keeps the highest capacity and booked rate.
 * @param {LoadStep[]} steps @param {number} least
 */
export function coarsen(steps, least) {
  /** @type {LoadStep[]} */
  const joined = [];
  for (const step of steps) {
    const last = joined.at(-1);
    if (last && step.end - last.start < least) {
      last.end = step.end;
      last.capacity = Math.max(last.capacity, step.capacity);
      last.booked = Math.max(last.booked, step.booked);
    } else joined.push({ ...step });
  }
  return joined;
}
