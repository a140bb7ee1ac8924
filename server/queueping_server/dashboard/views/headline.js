// The chosen queue's name, status and figures.

import * as format from "../format.js";
import { byId, write } from "./dom.js";

export function showHeadline({ queue, series, truth, isTruthLost, isConnected, fromMs }) {
  const row = series?.latest ?? {};
  const status = isConnected ? row.status : undefined;
  const { lowest, mean, peak } = series?.summary(fromMs) ?? {};
  const isOld = row.length != null && status !== "live";
  const label = isOld ? "Last known length" : "Estimated length";
  const texts = {
    name: queue,
    status: format.STATUS_NAMES[status] ?? "",
    settings: row.policy ? `${row.policy} · ε = ${format.precise(row.epsilon)}` : "",
    "length-label": status === "stale" ? "Stale estimate" : label,
    length: format.members(row.length),
    band: format.band(row.low, row.high),
    wait: format.duration(row.wait_s),
    "wait-range": format.durations(row.wait_low_s, row.wait_high_s),
    age: format.ago(isConnected ? row.last_ping_age_s : null),
    lowest: format.members(lowest),
    mean: format.members(mean),
    peak: format.members(peak),
    "true-length": format.members(isTruthLost ? null : truth?.samples.at(-1)?.[1]),
    error: format.percent(truth?.error_ratio),
    cost: format.ratio(truth?.pings_per_member),
  };
  for (const [id, text] of Object.entries(texts)) write(byId(id), text);

  byId("name").title = queue;
  byId("poster").href = `poster?${new URLSearchParams({ queue })}`;
  byId("status").hidden = !status;
  const card = byId("queue");
  card.dataset.status = status ?? "unknown";
  card.classList.toggle("has-truth", Boolean(truth));
}
