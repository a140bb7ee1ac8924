// @ts-check
// The wall: /lanes?via=a&via=b, with /route's `travel_s`, and a `title` and `theme` of its own.
// Without a `via` it shows the demo's lanes if there are any, and otherwise asks which to show.

import { Refusal, estimates, route, setup } from "../data/api.js";
import { Loop } from "../data/loop.js";
import { write } from "../views/dom.js";
import { askForToken, setUpTokenForm, showTokenForm } from "../views/token-form.js";
import { showLanes, showNoAdvice } from "./advice.js";
import { part, showEach } from "./dom.js";
import { fetchScene, showScene } from "./scene.js";

const POLL_MS = 1_000;
const DEMO_POLL_MS = 400;
const GOOD_FOR_MS = 10_000;
const MOST_CHOICES = 200;
const LINKS = { connected: "Connected", disconnected: "Disconnected", locked: "Locked" };

const address = new URLSearchParams(location.search);
let vias = address.getAll("via");
let expiry = 0;
/** @type {string | null | undefined} */
let truthUrl;

/** @param {keyof typeof LINKS} link */
function showLink(link) {
  document.body.dataset.link = link;
  write(part("#link"), LINKS[link]);
  showTokenForm(link === "locked");
}

/** @param {AbortSignal} signal */
async function turn(signal) {
  if (truthUrl === undefined) truthUrl = (await setup(signal)).truth_url;
  const scene = truthUrl && !address.has("via") ? await fetchScene(truthUrl, signal) : null;
  showScene(scene);
  let travelS = address.getAll("travel_s");
  if (scene) {
    vias = scene.halls[0]?.lanes.map((lane) => lane.queue) ?? [];
    travelS = [String(scene.travel_s / scene.speed)];
  }
  part("#picker").hidden = vias.length > 0;
  part("#advice").hidden = vias.length === 0;
  if (vias.length) {
    const query = [...vias.map((via) => ["via", via]), ...travelS.map((s) => ["travel_s", s])];
    showLanes((await route(query, signal)).routes, scene?.speed ?? 1);
    clearTimeout(expiry);
    expiry = window.setTimeout(() => withdraw(""), GOOD_FOR_MS);
  } else if (!part("#choices").children.length) {
    await offerChoices(signal);
  }
  write(part("#problem"), "");
  showLink("connected");
  return scene ? DEMO_POLL_MS : POLL_MS;
}

/** @param {AbortSignal} signal */
async function offerChoices(signal) {
  /** @type {{ rows: { queue: string }[], total: number }} */
  const { rows, total } = await estimates({ limit: MOST_CHOICES }, signal);
  showEach(part("#choices"), "choice", rows, (choice, { queue }) => {
    part("input", choice).setAttribute("value", queue);
    write(part(".name", choice), queue);
  });
  const rest = total > rows.length ? "other queues, or " : "";
  write(part("#picker-note"), `For ${rest}a path, add to the address: via=check-in/security.`);
}

/** @param {string} problem What is wrong with the question, if it is not the link that failed. */
function withdraw(problem) {
  showNoAdvice(vias);
  write(part("#problem"), problem);
  showLink(problem ? "connected" : "disconnected");
}

/** @param {unknown} error */
function fail(error) {
  clearTimeout(expiry);
  truthUrl = undefined; // another server may answer next
  const status = error instanceof Refusal ? error.status : 0;
  if (status === 401) {
    loop.stop();
    askForToken();
    showLink("locked");
  } else {
    withdraw(error instanceof Refusal && status < 500 ? error.message : "");
  }
}

const loop = new Loop(turn, fail);
document.documentElement.dataset.theme = address.get("theme") ?? "auto";
write(part("#heading"), address.get("title") ?? "Which line?");
setUpTokenForm(() => loop.restart());
loop.restart();
