// Places a graph's nodes so that distances on the page follow distances in hops.
//
// This is stress minimisation by stochastic gradient descent. The random numbers are seeded, so a
// network always has the same picture.

/** @typedef {{name: string, x: number, y: number, neighbours: Set<Site>}} Site */

const ROUNDS = 30;
const MOST_PAIRS = 40_000;

function seededRandom() {
  let state = 1;
  return () => {
    state = (state * 48271) % 2147483647;
    return state / 2147483647;
  };
}

/** @param {Site} source */
function hopsFrom(source) {
  const hops = new Map([[source, 0]]);
  for (const [site, count] of hops) {
    for (const next of site.neighbours) if (!hops.has(next)) hops.set(next, count + 1);
  }
  return hops;
}

/**
 * Returns pairs of sites with the distance that each should have. A large graph keeps its links,
 * and the pairs of evenly chosen sources.
 * @param {Site[]} sites
 */
function wantedDistances(sites) {
  const stride = Math.ceil(sites.length ** 2 / 2 / MOST_PAIRS);
  const unconnected = Math.sqrt(sites.length);
  return sites.flatMap((one, index) => {
    if (index % stride) return Array.from(one.neighbours, (other) => ({ one, other, wanted: 1 }));
    const hops = hopsFrom(one);
    const others = sites.filter((_, at) => at > index || at % stride);
    return others.map((other) => ({ one, other, wanted: hops.get(other) ?? unconnected }));
  });
}

/**
 * Turns the picture so that its longest axis lies across the page.
 * @param {Site[]} sites
 */
function level(sites) {
  /** @param {(site: Site) => number} term */
  const mean = (term) => sites.reduce((sum, site) => sum + term(site), 0) / sites.length;
  const [midX, midY] = [mean(({ x }) => x), mean(({ y }) => y)];
  const covariance = mean(({ x, y }) => (x - midX) * (y - midY));
  const excess = mean(({ x, y }) => (x - midX) ** 2 - (y - midY) ** 2);
  const angle = Math.atan2(2 * covariance, excess) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  for (const site of sites) {
    [site.x, site.y] = [site.x * cos + site.y * sin, site.y * cos - site.x * sin];
  }
}

/** @param {[string, string][]} links @returns {Map<string, Site>} */
export function layOut(links) {
  const random = seededRandom();
  /** @type {Map<string, Site>} */
  const byName = new Map();
  /** @param {string} name */
  function siteOf(name) {
    const site = byName.get(name) ?? { name, x: random(), y: random(), neighbours: new Set() };
    byName.set(name, site);
    return site;
  }
  for (const [from, to] of links) {
    siteOf(from).neighbours.add(siteOf(to));
    siteOf(to).neighbours.add(siteOf(from));
  }
  const sites = [...byName.values()];
  const pairs = wantedDistances(sites)
    .map((pair) => ({ pair, order: random() }))
    .sort((a, b) => a.order - b.order)
    .map(({ pair }) => pair);
  const firstStep = pairs.reduce((most, { wanted }) => Math.max(most, wanted), 1) ** 2;
  for (let round = 0; round < ROUNDS; round++) {
    const step = firstStep * (0.05 / firstStep) ** (round / (ROUNDS - 1));
    for (const { one, other, wanted } of pairs) {
      const dx = one.x - other.x;
      const dy = one.y - other.y;
      const distance = Math.sqrt(dx * dx + dy * dy) || 1e-9;
      const pull = (Math.min(1, step / (wanted * wanted)) * (distance - wanted)) / (2 * distance);
      one.x -= pull * dx;
      one.y -= pull * dy;
      other.x += pull * dx;
      other.y += pull * dy;
    }
  }
  level(sites);
  return byName;
}
