"""Fuzz the parsers that we wrote, with a fixed number of seeded examples for each."""

import argparse
import sys
import time
import traceback

from hypothesis import HealthCheck, given, seed, settings

from tests.fuzz import connections, values

TARGETS = connections.TARGETS | values.TARGETS


def fuzz(name, examples, number):
    """Whether the target held. If not, Hypothesis's smallest example is printed."""
    check, inputs = TARGETS[name]
    tried, began = 0, time.monotonic()

    @seed(number)
    @settings(
        max_examples=examples, deadline=None, database=None, suppress_health_check=[*HealthCheck]
    )
    @given(inputs)
    def run(arguments):
        nonlocal tried
        tried += 1
        check(*arguments)

    try:
        run()
    except Exception:
        traceback.print_exc()
        return False
    finally:
        print(f"{name}: {tried:,} examples in {time.monotonic() - began:.0f} s", flush=True)
    return True


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"any of {', '.join(TARGETS)}; all unless given")
    parser.add_argument("--examples", type=int, default=5_000, help="for each target (5,000)")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if unknown := set(options.targets) - set(TARGETS):
        parser.error(f"no target is called {min(unknown)}")
    names = options.targets or TARGETS
    failed = [name for name in names if not fuzz(name, options.examples, options.seed)]
    return f"failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
