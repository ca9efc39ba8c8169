// Times and durations, in milliseconds, read and written in the viewer's time zone.

export const MINUTE = 60_000;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;
export const ZONE = Intl.DateTimeFormat().resolvedOptions().timeZone;

const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
/** @type {[RegExp, number][]} */
const UNITS = [
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, MINUTE],
  [/^([hH]|hrs?|hours?)$/, HOUR],
  [/^([dD]|days?)$/, DAY],
  [/^(w|weeks?)$/, 7 * DAY],
  [/^(y|years?)$/, 365 * DAY],
];
const DURATION_PART = /(\d{1,9}(?:\.\d+)?) *([a-z]+) */gi;
const DATE_AND_CLOCK =
  /^(?:(today|tomorrow)|(\d{4})-(\d\d?)-(\d\d?))?[t ]*(?:(\d\d?):([0-5]\d)(?::([0-5]\d))?)? *(z|utc|[+-]\d\d:\d\d)?$/;

/** @param {string | undefined} text A protobuf Timestamp. */
export const timeOf = (text) => Date.parse(text ?? "");
/** @param {number} time */
export const timestamp = (time) => new Date(time).toISOString().replace(".000", "");
/** @param {string | undefined} text A protobuf Duration. */
export const lengthOf = (text) => Number.parseFloat(text ?? "0") * 1000;
/** @param {number} length */
export const duration = (length) => `${length / 1000}s`;

/** @param {number} number */
const twoDigits = (number) => String(number).padStart(2, "0");

/** @param {string} text Such as `90m` or `1h30m`. */
export function parseDuration(text) {
  const spelled = text.trim().replace(/(h *\d\d?)$/, "$1m");
  let length = spelled.replace(DURATION_PART, "") ? Number.NaN : 0;
  for (const [, count, unit = ""] of spelled.matchAll(DURATION_PART)) {
    length += Number(count) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? Number.NaN);
  }
  if (!(length >= 1 && length < 365_000 * DAY)) {
    throw new RangeError("Write a duration such as 90m, 2h or 1d 12h.");
  }
  return Math.round(length);
}

/**
 * Returns the moments at which the viewer's clock shows a time: none or two where it is changed.
 * @param {number} wall The time shown, counted as if it were UTC.
 */
function momentsOf(wall) {
  const offset = (/** @type {number} */ time) => new Date(time).getTimezoneOffset() * MINUTE;
  const moments = new Set([wall + offset(wall - DAY), wall + offset(wall + DAY)]);
  return [...moments].filter((time) => time - offset(time) === wall);
}

/**
 * @param {string} text Such as `now`, `+2h`, `22:00`, `tomorrow 09:00` or `2027-03-04 10:00`.
 * @param {number} [after] A time of day with no date means the next one after this.
 */
export function parseTime(text, after = Date.now()) {
  const lower = text.trim().toLowerCase();
  if (lower === "now") return Date.now();
  if (/^(\+|in )/.test(lower)) {
    return Date.now() + parseDuration(text.trim().replace(/^(\+|in )/i, ""));
  }
  const [, word, year, month, day, hour, minute = 0, second = 0, zone] =
    DATE_AND_CLOCK.exec(lower) ?? [];
  if (!(word || year || hour) || Number(hour) > 23) {
    throw new RangeError("Write a time such as 22:00, tomorrow 09:00, +2h or 2027-03-04 10:00.");
  }
  const base = new Date(word ? Date.now() : after);
  const date = year
    ? Date.UTC(Number(year), Number(month) - 1, Number(day))
    : Date.UTC(base.getFullYear(), base.getMonth(), base.getDate() + Number(word === "tomorrow"));
  if (year && new Date(date).getUTCMonth() !== Number(month) - 1) {
    throw new RangeError("There is no such date.");
  }
  const wall = date + Number(hour ?? 0) * HOUR + Number(minute) * MINUTE + Number(second) * 1000;
  const offset = zone?.includes(":") ? -Date.parse(`1970-01-01T00:00${zone}`) : 0;
  if (Number.isNaN(offset)) throw new RangeError("There is no such offset.");
  const candidates = (word || year ? [wall] : [wall - DAY, wall, wall + DAY, wall + 2 * DAY]).map(
    (shown) => ({ shown, moments: zone ? [shown - offset] : momentsOf(shown) }),
  );
  const next = candidates.find(
    ({ shown, moments }) => (moments.at(-1) ?? shown + base.getTimezoneOffset() * MINUTE) > after,
  );
  const [time, repeat] = (next ?? candidates[0])?.moments ?? [];
  if (time === undefined) throw new RangeError("A clock change skips that time.");
  if (repeat) {
    throw new RangeError(`A clock change repeats that time. Add its offset: ${offsetAt(time)}.`);
  }
  return time;
}

/** @param {number} time */
export function offsetAt(time) {
  const minutes = -new Date(time).getTimezoneOffset();
  const size = Math.abs(minutes);
  return `${minutes < 0 ? "-" : "+"}${twoDigits(Math.floor(size / 60))}:${twoDigits(size % 60)}`;
}

/** @param {number} time */
export function formatClock(time) {
  const date = new Date(time);
  const seconds = date.getSeconds() ? `:${twoDigits(date.getSeconds())}` : "";
  return `${twoDigits(date.getHours())}:${twoDigits(date.getMinutes())}${seconds}`;
}

/**
 * Adds the offset to a time of day that a clock change repeats.
 * @param {number} time
 */
function uniqueClock(time) {
  const isRepeated = momentsOf(time - new Date(time).getTimezoneOffset() * MINUTE).length > 1;
  return formatClock(time) + (isRepeated ? offsetAt(time) : "");
}

/** @param {number} time */
export function formatMonth(time) {
  const date = new Date(time);
  return date.getMonth() ? String(MONTHS[date.getMonth()]) : `Jan ${date.getFullYear()}`;
}

/** @param {number} time */
export function formatDay(time) {
  const date = new Date(time);
  return `${WEEKDAYS[date.getDay()]} ${date.getDate()} ${MONTHS[date.getMonth()]}`;
}

/** @param {number} time */
export function formatTime(time) {
  const year = Math.abs(time - Date.now()) > 90 * DAY ? ` ${new Date(time).getFullYear()}` : "";
  return `${formatDay(time)}${year} ${uniqueClock(time)}`;
}

/** @param {Span} span */
export function formatSpan({ start, end }) {
  const isOneDay = new Date(start).toDateString() === new Date(end).toDateString();
  return `${formatTime(start)} – ${isOneDay ? uniqueClock(end) : formatTime(end)}`;
}

/**
 * Returns text that `parseTime` reads back.
 * @param {number} time
 */
export function editableTime(time) {
  const date = new Date(time);
  const day = `${date.getFullYear()}-${twoDigits(date.getMonth() + 1)}-${twoDigits(date.getDate())}`;
  return `${day} ${uniqueClock(time)}`;
}

/** @param {number} length */
export function formatDuration(length) {
  const parts = {
    d: Math.floor(length / DAY),
    h: Math.floor((length % DAY) / HOUR),
    m: Math.floor((length % HOUR) / MINUTE),
    s: Math.round(length % MINUTE) / 1000,
  };
  const words = Object.entries(parts).flatMap(([unit, count]) => (count ? [count + unit] : []));
  return words.join(" ") || "0s";
}
