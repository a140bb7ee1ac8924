"""Mishaps at random under load, on SQLite and on Redis, with every acknowledged ping accounted for.

The seed decides the mishaps and their lengths, though not what is in flight when one strikes. The
exit status is 1 if a ping is lost, or a server fails to recover by itself. It needs Linux.
"""

import argparse
import asyncio
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from random import Random

from tests.soak.ledger import Ledger
from tests.soak.sites import deployed

STORES = ("sqlite", "redis")
MOST_MINUTES = 10

_LAST_EPISODE_S = 30


async def soak(store, seconds, seed, folder):
    random = Random(f"{store} {seed}")
    ledger, mishaps, slowest_s = Ledger(random), Counter(), Counter()
    until = time.monotonic() + seconds - _LAST_EPISODE_S
    async with asyncio.timeout(seconds), deployed(store, folder, random, ledger) as site:
        api, began = site.replicas[0].api, time.time()
        await api.pings([{"queue": "idle", "position": n, "time": began - n} for n in (20, 10)])
        await asyncio.sleep(0.5)  # for the standby

        while time.monotonic() < until and not ledger.counts["lost"]:
            mishap = random.choice(site.MISHAPS)
            print(f"{store}: {mishap}", file=sys.stderr)
            async with ledger.loading(site.replicas):
                await site.a_while()
                await getattr(site, mishap)()
                ended_at = time.monotonic()
                await site.recovery()
                slowest_s[mishap] = max(slowest_s[mishap], time.monotonic() - ended_at)
                await asyncio.sleep(0.3)
            mishaps[mishap] += 1
            await ledger.audit(site.replicas)
            assert await api.length("idle", at=began - 15) == 20, "an idle queue lost its history"

    print(f"{store}: " + ", ".join(f"{count:,} {what}" for what, count in ledger.counts.items()))
    for mishap, count in sorted(mishaps.items()):
        print(f"  {count} × {mishap.replace('_', ' ')}: serving within {slowest_s[mishap]:.1f} s")
    return not ledger.counts["lost"] and "Traceback" not in (folder / "servers.log").read_text()


def soak_showing_the_log(store, seconds, seed):
    with tempfile.TemporaryDirectory() as folder:
        log, has_held = Path(folder, "servers.log"), False
        log.touch()
        try:
            has_held = asyncio.run(soak(store, seconds, seed, Path(folder)))
        finally:
            if not has_held:
                print(*log.read_text().splitlines()[-60:], sep="\n", file=sys.stderr)
    return has_held


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--store", choices=STORES, help="both unless given")
    parser.add_argument(
        "--minutes",
        type=int,
        choices=range(2, MOST_MINUTES + 1),
        default=MOST_MINUTES,
        metavar="N",
        help="in all, from 2 to 10",
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    stores = [options.store] if options.store else STORES
    seconds = 60 * options.minutes / len(stores)
    held = [soak_showing_the_log(store, seconds, options.seed) for store in stores]
    return 0 if all(held) else 1


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the servers are stopped
    sys.exit(main())
