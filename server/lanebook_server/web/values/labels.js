// Labels and enums as text.

/** @param {string} text One `key=value` on each line. */
export function parseLabels(text) {
  const lines = text.split("\n").filter((line) => line.trim());
  return Object.fromEntries(
    lines.map((line) => {
      const equals = line.indexOf("=");
      if (equals < 1) throw new RangeError("Write one key=value on each line.");
      return [line.slice(0, equals).trim(), line.slice(equals + 1).trim()];
    }),
  );
}

/** @param {Record<string, string> | undefined} labels @param {string} separator */
export function formatLabels(labels, separator) {
  const pairs = Object.entries(labels ?? {}).map(([key, value]) => `${key}=${value}`);
  return pairs.sort().join(separator);
}

/** @param {string | undefined} name Such as `JOB_STATE_RUNNING`, which gives `running`. */
export function lastWord(name = "") {
  return name.slice(name.lastIndexOf("_") + 1).toLowerCase();
}
