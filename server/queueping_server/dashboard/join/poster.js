// @ts-check
// /poster: the QR code of /join. It is made here, so that the token is in no request's address.

import { renderSVG } from "../vendor/uqr-0.1.3/index.mjs";
import { QUEUE, SERVER, joinAddress } from "./address.js";
import { element, input, reveal, write } from "./dom.js";

const QUIET_ZONE = 4; // in modules, as the QR standard asks
const LONGEST_ADDRESS = 2_000; // of the 2,331 bytes that a code holds
const LOOPBACK = /^(localhost|.*\.localhost|127\.[\d.]+|\[::1?\]|0\.0\.0\.0)$/;

const token = () => input("token").value.trim();

/** The address that was typed, if it can be a server's. */
function server() {
  try {
    const url = new URL(input("server").value);
    url.pathname = url.pathname.replace(/\/*$/, "/");
    return /^https?:/.test(url.origin) && url.href === url.origin + url.pathname ? url : null;
  } catch {
    return null;
  }
}

/** An empty batch changes nothing, and is refused only for its token. */
async function isTokenRefused() {
  if (!/^[!-~]*$/.test(token())) return true;
  const headers = new Headers(token() ? { Authorization: `Bearer ${token()}` } : {});
  const answer = await fetch("pings", { method: "POST", headers, body: "[]" }).catch(() => null);
  return answer?.status === 401;
}

function draw() {
  const url = server();
  const address = url ? joinAddress(url.href, token()) : "";
  const fits = address !== "" && address.length <= LONGEST_ADDRESS;
  reveal({ poster: fits });
  if (!fits) return;
  write({ heading: input("title").value, name: QUEUE === "default" ? "" : QUEUE, address });
  element("address").setAttribute("href", address);
  const svg = renderSVG(address, { ecc: "M", border: QUIET_ZONE });
  const { documentElement } = new DOMParser().parseFromString(svg, "image/svg+xml");
  element("code").replaceChildren(documentElement);
}

/** Why phones could not use the poster. A wall of them is costly to print twice. */
async function problem() {
  const url = server();
  if (!url) return "Enter the server’s address, such as https://queue.example.org.";
  if (element("poster").hidden) return "The address and the token are too long for a QR code.";
  if (await isTokenRefused()) {
    return token() ? "The server refuses this token." : "This server needs its ingest token.";
  }
  if (LOOPBACK.test(url.hostname))
    return "Phones cannot reach this address: it is this computer’s.";
  return "";
}

let checks = 0;

async function check() {
  const number = (checks += 1);
  const found = await problem();
  if (number === checks) write({ problem: found });
}

input("server").value = SERVER;
element("back").setAttribute("href", `./?${new URLSearchParams({ queue: QUEUE })}`);
element("form").addEventListener("input", draw);
element("form").addEventListener("change", check);
element("form").addEventListener("submit", (event) => {
  event.preventDefault();
  if (!element("poster").hidden) print();
});
draw();
check();
