// The rules, by the name of their policy.

/** @import { Settings } from "../settings.js" */
/** @import { Rule } from "./rule.js" */

import { EveryStep } from "./pico.js";
import { forSteadyArrivals, forSteadyDepartures } from "./poa.js";
import { Scout } from "./scout.js";

/** @type {Record<Settings["policy"], (settings: Settings, random: () => number) => Rule>} */
export const RULES = {
  scout: (settings, random) => new Scout(settings, random),
  "poa-constant-departures": forSteadyDepartures,
  "poa-poisson-departures": forSteadyDepartures,
  "poa-constant-arrivals": forSteadyArrivals,
  "poa-poisson-arrivals": forSteadyArrivals,
  pico: (settings, random) => new EveryStep(settings, random),
};
