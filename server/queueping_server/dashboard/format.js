// Figures as text. What is unknown is a dash, and never zero.

import { LOCALE } from "./locale.js";

export const UNKNOWN = "–";
export const STATUS_NAMES = { live: "Live", stale: "Stale", no_data: "No data" };

function numbers(options) {
  const { format } = new Intl.NumberFormat(LOCALE, options);
  return (value) => (value == null ? UNKNOWN : format(value));
}

function times(options) {
  return new Intl.DateTimeFormat(LOCALE, { hourCycle: "h23", ...options }).format;
}

export const whole = numbers({ maximumFractionDigits: 0 });
export const brief = numbers({ notation: "compact", maximumSignificantDigits: 3 });
export const precise = numbers({ maximumSignificantDigits: 3 });
/** Of steady width, for a figure that keeps changing. */
export const ratio = numbers({ minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
export const percent = numbers({
  style: "percent",
  minimumFractionDigits: 1,
  maximumFractionDigits: 1,
});

/** A number of members, short enough for its place on the page. */
export const members = (value) => (value >= 1e6 ? brief(value) : whole(value));

export function band(low, high) {
  if (low == null || high == null) return UNKNOWN;
  const asText = high >= 1e4 ? brief : whole;
  return `${asText(low)}–${asText(high)}`;
}

export const count = (value, noun) => `${whole(value)} ${noun}${value === 1 ? "" : "s"}`;

const UNITS = [
  ["d", 86_400],
  ["h", 3_600],
  ["min", 60],
  ["s", 1],
];

/** In its largest unit, and in the next as well where that still matters: "3 min 20 s". */
export function duration(seconds) {
  if (seconds == null) return UNKNOWN;
  if (seconds < 9.95) return `${precise(Math.round(seconds * 10) / 10)} s`;
  const largestIn = (total) => UNITS.findIndex(([, size]) => total >= size);
  // Rounding comes first, since it may carry into a larger unit: 59.6 min is 1 h.
  const index = largestIn(Math.round(seconds));
  const [, grain] = UNITS[seconds >= 9.95 * UNITS[index][1] ? index : index + 1];
  const total = Math.round(seconds / grain) * grain;
  const [[unit, size], [nextUnit, nextSize] = []] = UNITS.slice(largestIn(total));
  const rest = (total % size) / nextSize;
  return `${whole(Math.floor(total / size))} ${unit}${rest ? ` ${rest} ${nextUnit}` : ""}`;
}

/** Both in one unit, rounded outward: "11–25 min". */
export function durations(lowS, highS) {
  if (lowS == null || highS == null) return "";
  const [unit, size] = UNITS.find((each) => highS >= 4 * each[1]) ?? UNITS.at(-1);
  return `${whole(Math.floor(lowS / size))}–${whole(Math.ceil(highS / size))} ${unit}`;
}

export function ago(seconds) {
  if (seconds == null) return UNKNOWN;
  return seconds < 1 ? "just now" : `${duration(Math.floor(seconds))} ago`;
}

const DAY = { month: "short", day: "numeric" };
const MINUTE = { hour: "2-digit", minute: "2-digit" };

export const day = times(DAY);
export const minute = times(MINUTE);
export const second = times({ ...MINUTE, second: "2-digit" });
export const moment = times({ ...DAY, ...MINUTE, second: "2-digit" });
