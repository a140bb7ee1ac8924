// Joins the address, the data and the views. Data flows one way: every change ends in `draw`.

import { RANGES, current, go, linkTo, namesAQueue } from "./address.js";
import * as api from "./data/api.js";
import { Feed } from "./data/feed.js";
import { Loop } from "./data/loop.js";
import { token } from "./data/token.js";
import { Truth } from "./data/truth.js";
import { setUpControls, showControls } from "./views/controls.js";
import { byId } from "./views/dom.js";
import { showHeadline } from "./views/headline.js";
import { showNotice } from "./views/notice.js";
import { showParticipation } from "./views/participation.js";
import { Policies } from "./views/policies.js";
import { QueueList } from "./views/queues.js";
import { Timeline } from "./views/timeline.js";
import { askForToken, setUpTokenForm, showTokenForm } from "./views/token-form.js";

// The automatic range grows with the data between these spans. The demo's time runs fast.
const AUTO_MS = { shortest: 20_000, inDemo: 60_000, longest: 3_600_000 };
const FIRST_QUEUES = 50;
const FRAME_MS = 50;
const DRAW_GAP_MS = 200;
const prefersStillness = matchMedia("(prefers-reduced-motion: reduce)");

let view = current();
let link = "connecting"; // or connected, disconnected, or locked
let failure = null;
let followed = []; // the queues that the feed was last asked for
let drawTimer = null;
let slideTimer = null;

const session = new Loop(connect, onFailure);
const feed = new Feed(() => setLink("connected"));
const truth = new Truth(onTruth);
const list = new QueueList(drawSoon);
const timeline = new Timeline();
const policies = new Policies();

const spanMs = () =>
  RANGES.get(view.range).spanMs ?? (truth.url ? AUTO_MS.inDemo : AUTO_MS.longest);

/** One connection. The setup is read each time, since a restarted server may have another. */
async function connect(signal) {
  const setup = await api.setup(signal);
  if (setup.needs_token && !token) throw new api.Refusal(401);
  if (link === "connecting" || link === "locked") await leaveUnusedDefault(setup, signal);
  signal.throwIfAborted();
  list.keepPolling(true);
  await truth.follow(setup.truth_url, signal);
  signal.throwIfAborted();
  followed = [...new Set([view.queue, ...truth.queues.keys()])];
  await feed.follow(followed, spanMs(), signal);
  return 0;
}

/** Many servers never use `default`. A visitor who asks for no queue gets one that has data. */
async function leaveUnusedDefault(setup, signal) {
  if (namesAQueue() || setup.truth_url) return;
  if ((await api.find(view.queue, signal))?.status !== "no_data") return;
  const { rows } = await api.estimates({ limit: FIRST_QUEUES }, signal);
  const used = rows.find((row) => row.status === "live") ?? rows.find((row) => row.length != null);
  if (used) go(linkTo({ queue: used.queue }), { replace: true });
}

function onFailure(error) {
  failure = error;
  list.keepPolling(false);
  truth.pause();
  if (error.status === 401) {
    session.stop();
    askForToken();
  }
  setLink(error.status === 401 ? "locked" : "disconnected");
}

function onTruth() {
  const hasNewQueue = [...truth.queues.keys()].some((queue) => !followed.includes(queue));
  if (hasNewQueue && link === "connected") session.restart();
  drawSoon();
}

function setLink(state) {
  const isNews = link !== state;
  link = state;
  if (isNews) draw();
  else drawSoon();
}

/** The stretch of time on show. It stands still while nothing is known of the present. */
function periodNow() {
  const rows = feed.series.get(view.queue)?.rows ?? [];
  const toMs = link === "connected" ? feed.nowMs : (rows.at(-1)?.time_ms ?? feed.nowMs);
  const heldMs = Math.max(AUTO_MS.shortest, toMs - (rows[0]?.time_ms ?? toMs));
  return { fromMs: toMs - Math.min(spanMs(), view.range === "auto" ? heldMs : Infinity), toMs };
}

function drawSoon() {
  drawTimer ??= setTimeout(draw, DRAW_GAP_MS);
}

function draw() {
  clearTimeout(drawTimer);
  drawTimer = null;
  const { queue } = view;
  const [series, entry, period] = [feed.series.get(queue), truth.queues.get(queue), periodNow()];
  const isConnected = link === "connected";
  showTokenForm(link === "locked");
  showNotice({ link, failure, queue, series });
  showHeadline({ queue, series, truth: entry, isTruthLost: truth.isLost, isConnected, ...period });
  showParticipation(queue, isConnected ? series?.latest : undefined);
  timeline.show(series, entry, period);
  policies.show(truth, feed, period);
  list.show(feed);
  slideSoon(period);
}

/** Between draws the big chart glides on, a pixel at a time. */
function slideSoon({ fromMs, toMs }) {
  clearTimeout(slideTimer);
  if (link !== "connected" || document.hidden || prefersStillness.matches) return;
  const slide = () => {
    const period = periodNow();
    timeline.chart.slide(period);
    slideSoon(period);
  };
  slideTimer = setTimeout(slide, Math.max(FRAME_MS, (toMs - fromMs) / byId("chart").clientWidth));
}

function restyleCharts() {
  for (const chart of [timeline.chart, ...policies.charts]) chart.restyle();
}

/** A hidden tab lets go: browsers allow six connections to a server, and a stream holds one. */
function connectIfVisible() {
  if (document.hidden) {
    session.stop();
    truth.pause();
    list.keepPolling(false);
    if (link === "connected") setLink("connecting");
  } else {
    session.restart();
  }
}

function showView() {
  document.title = `${view.queue} · queueping`;
  showControls(view);
  draw();
}

addEventListener("popstate", () => {
  const before = view;
  view = current();
  showView();
  if (view.theme !== before.theme) restyleCharts();
  if (view.queue !== before.queue || view.range !== before.range) session.restart();
});
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", restyleCharts);
document.addEventListener("visibilitychange", connectIfVisible);
setUpControls(periodNow);
setUpTokenForm(() => session.restart());
showView();
connectIfVisible();
