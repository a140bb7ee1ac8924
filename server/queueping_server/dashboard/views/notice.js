// Whatever stands between the viewer and a live estimate, said in words.

import { Refusal } from "../data/api.js";
import * as format from "../format.js";
import { byId, write } from "./dom.js";

const LINK_NAMES = {
  connecting: "Connecting",
  connected: "Connected",
  disconnected: "Disconnected",
  locked: "Locked",
};

const TOKEN_HINT = "adding -H 'Authorization: Bearer TOKEN' if the server has an ingest token";

function firstPing(queue) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  const ping = JSON.stringify({ queue, position: 120 });
  return `curl ${quoted(new URL("ping", location.href).href)} -d ${quoted(ping)}`;
}

function noticeFor({ link, failure, queue, series }) {
  const row = series?.latest;
  if (link === "disconnected") {
    const cause =
      failure instanceof Refusal
        ? `The server answered: ${failure.message}.`
        : "The server is not answering.";
    const asOf = row ? ` What you see is from ${format.moment(row.time_ms)}.` : "";
    return { kind: link, title: "Disconnected", text: `${cause}${asOf} Trying again…` };
  }
  if (series === null) {
    const text = "It will show here as soon as it is created, which a first ping does.";
    return { kind: "empty", title: "No such queue", text, command: firstPing(queue) };
  }
  if (row?.status === "no_data") {
    const text = `No member has pinged this queue, so its length is unknown. To try it, ${TOKEN_HINT}:`;
    return { kind: "empty", title: "No data yet", text, command: firstPing(queue) };
  }
  if (row?.status === "stale") {
    const pingedAt = format.moment(row.time_ms - 1000 * row.last_ping_age_s);
    const text = `No ping since ${pingedAt}. The queue may have emptied, or its members gone quiet.`;
    return { kind: "stale", title: "This estimate is stale", text };
  }
  return {};
}

export function showNotice(state) {
  document.body.dataset.link = state.link;
  write(byId("link"), LINK_NAMES[state.link]);

  const { kind = "", title = "", text = "", command = "" } = noticeFor(state);
  byId("notice").dataset.kind = kind;
  write(byId("notice-title"), title);
  write(byId("notice-text"), text);
  write(byId("notice-command"), command);
  byId("notice-command").hidden = !command;
}
