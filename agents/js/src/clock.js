// The clock that waits and ages are measured on, in seconds.
//
// `performance.now` stops while most devices sleep, which would make old pings look new, and `Date`
// can be set back. So this follows the first, and adds each leap forward of the second. A clock
// that is set forward passes for a sleep: pings then look older, and old never overrides new.

const LEAP_MS = 500; // well above the rounding of either clock
const LONGEST_TIMER_S = 2_000_000; // a longer one would ring at once

let aheadMs = Infinity;
let sleptMs = 0;

export function now() {
  const steadyMs = performance.now();
  const leapMs = Date.now() - steadyMs - aheadMs;
  if (Math.abs(leapMs) > LEAP_MS) {
    sleptMs += Math.max(0, leapMs);
    aheadMs = Date.now() - steadyMs;
  }
  return (steadyMs + sleptMs) / 1000;
}

/**
 * Call `action` in `seconds`, or sooner if that is weeks away.
 * @param {number} seconds
 * @param {() => void} action
 * @param {boolean} [holdsProcess] Whether Node stays alive for it.
 * @returns {() => void} Cancels it.
 */
export function after(seconds, action, holdsProcess = false) {
  /** @type {any} */
  const timer = setTimeout(
    action,
    Math.ceil(1000 * Math.max(0, Math.min(seconds, LONGEST_TIMER_S))),
  );
  if (!holdsProcess) timer.unref?.();
  return () => clearTimeout(timer);
}
