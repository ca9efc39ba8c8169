// Rates, sizes and money as people write them. Arithmetic is in BigInt, so every digit counts.

/** @typedef {string | number | bigint | undefined} Amount An integer. The server leaves out 0. */

const PREFIXES = ["", "k", "M", "G", "T", "P", "E", "Z", "Y"];
const MOST = 10n ** 18n;
const QUANTITY = /^(\d*)(?:\.(\d+))? *(?:([kmgtpe])(i?))?(?:(bits?|bytes?|b)(ps|\/s(?:ec)?)?)?$/i;

/**
 * @param {string} text
 * @param {"rate" | "size"} kind
 * @returns {string} Bit/s or bytes, in digits.
 */
function parseAmount(text, kind) {
  const example = kind === "rate" ? "10 Gbps" : "1.5 TB";
  const [, whole = "", fraction = "", prefix = "", binary, base = "", per = ""] =
    QUANTITY.exec(text.trim()) ?? [];
  if (!(whole + fraction) || (base && Boolean(per) !== (kind === "rate"))) {
    throw new RangeError(`Write a ${kind} such as ${example}.`);
  }
  const isUnclear =
    (base === "b" && per !== "ps" && prefix === prefix.toLowerCase()) ||
    (base === "B" && per === "PS");
  if (isUnclear) throw new RangeError(`Bits or bytes? Write it like ${example}.`);
  const inBytes = base ? base === "B" || /^byte/i.test(base) : kind === "size";
  const power = prefix ? "kmgtpe".indexOf(prefix.toLowerCase()) + 1 : 0;
  const bits = BigInt(whole + fraction) * (binary ? 1024n : 1000n) ** BigInt(power);
  const scaled = bits * (inBytes ? 8n : 1n);
  const divisor = 10n ** BigInt(fraction.length) * (kind === "size" ? 8n : 1n);
  if (scaled % divisor) {
    throw new RangeError(`That is not a whole number of ${kind === "rate" ? "bit/s" : "bytes"}.`);
  }
  if (scaled / divisor > MOST) throw new RangeError(`That ${kind} is too large.`);
  return String(scaled / divisor);
}

/** @param {string} text */
export const parseRate = (text) => parseAmount(text, "rate");
/** @param {string} text */
export const parseSize = (text) => parseAmount(text, "size");

/** @param {string} text */
export function parseCount(text) {
  if (!/^\d{1,9}$/.test(text)) throw new RangeError("Write a whole number.");
  return Number(text);
}

/** @param {Amount} amount */
function integer(amount = 0) {
  return BigInt(typeof amount === "number" ? Math.round(amount) : amount);
}

/** @param {Amount} amount @param {string} unit @param {number} digits The most to keep. */
function withPrefix(amount, unit, digits) {
  let value = integer(amount);
  const dropped = 10n ** BigInt(Math.max(0, String(value).length - digits));
  value = ((value + dropped / 2n) / dropped) * dropped;
  const text = String(value);
  const power = Math.min(Math.floor((text.length - 1) / 3), PREFIXES.length - 1);
  const point = text.length - 3 * power;
  const fraction = text.slice(point).replace(/0+$/, "");
  return `${text.slice(0, point)}${fraction && "."}${fraction} ${PREFIXES[power]}${unit}`;
}

/** @param {Amount} bps */
export const formatRate = (bps) => withPrefix(bps, "bps", 4);
/** @param {Amount} bytes */
export const formatSize = (bytes) => withPrefix(bytes, "B", 4);
/** @param {Amount} bps */
export const exactRate = (bps) => withPrefix(bps, "bps", Infinity);
/** @param {Amount} bytes */
export const exactSize = (bytes) => withPrefix(bytes, "B", Infinity);
/** @param {Amount} count */
export const formatCount = (count) => integer(count).toLocaleString("en");

/** @param {Amount} count @param {string} noun */
export function counted(count, noun) {
  return `${formatCount(count)} ${noun}${integer(count) === 1n ? "" : "s"}`;
}

/** @param {Amount} units @param {number} [scale] The number of decimal places. */
export function formatMoney(units, scale = 0) {
  const one = 10n ** BigInt(scale);
  const fraction = String(integer(units) % one).padStart(scale, "0");
  return formatCount(integer(units) / one) + (scale ? `.${fraction}` : "");
}

/**
 * Only nothing is 0%, and only the whole is 100%.
 * @param {number} [share]
 */
export function formatPercent(share = 0) {
  if (share > 0 && share < 0.005) return "<1%";
  return `${share < 1 ? Math.min(99, Math.round(share * 100)) : Math.round(share * 100)}%`;
}
