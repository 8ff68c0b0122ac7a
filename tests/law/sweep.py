"""The long sweep: withhold inputs at random from faultless worlds, and print every breach of the law.

A seed decides the world and what is withheld, so `--seed N` replays a failure. Repeat the sweep's `--world` too.
"""

import argparse
import multiprocessing
import os
import sys
import tempfile
import time
import traceback
from collections import Counter, defaultdict
from pathlib import Path
from random import Random

import tests.tuning  # noqa: F401  It must come before Polars.
from tests.law.breaches import Breach, Trial, trial, whole_trial
from tests.law.slices import Loaded
from tests.law.worlds import WORLDS


def _arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.law.sweep", description=__doc__)
    parser.add_argument("--slices", type=int, default=2000, help="how many (default 2000); 0 checks whole inputs only")
    parser.add_argument("--first-seed", type=int, default=0, help="the first slice's seed (default 0)")
    parser.add_argument("--seed", type=int, nargs="+", metavar="N", help="replay these seeds only")
    parser.add_argument(
        "--world", nargs="+", choices=WORLDS, metavar="NAME", help=f"only these worlds, of: {', '.join(WORLDS)}"
    )
    parser.add_argument("--workers", type=int, default=1, help="processes (default 1)")
    parser.add_argument("--rows", type=int, default=3, help="rows shown of each kind of breach (default 3)")
    return parser.parse_args()


def _sweep_world(task):
    name, seeds, rows = task
    os.fsync = lambda _: None
    with tempfile.TemporaryDirectory() as folder:
        loaded = Loaded(name, Path(folder))
        outcomes = [_printed(whole_trial(loaded), rows)]
        started = time.process_time()
        for seed in seeds:
            try:
                outcome = trial(loaded, seed)
            except Exception:
                outcome = Trial(name, seed, ["what its seed gives"], [Breach("crash", traceback.format_exc(-4))])
            outcomes.append(_printed(outcome, rows))
    return name, outcomes, time.process_time() - started


def _printed(outcome, rows):
    """The kinds of its breaches."""
    if outcome.breaches:
        print(outcome.report(rows), flush=True)
    return {breach.kind for breach in outcome.breaches}


def main():
    options = _arguments()
    names = options.world or list(WORLDS)
    seeds = defaultdict(list, {} if options.seed else {name: [] for name in names})
    for seed in options.seed or range(options.first_seed, options.first_seed + options.slices):
        [name] = Random(seed).choices(names, [WORLDS[name].weight for name in names])
        seeds[name].append(seed)
    # The slow worlds are listed last. They go first, so that the workers end together.
    tasks = [(name, seeds[name], options.rows) for name in reversed(WORLDS) if name in seeds]
    with multiprocessing.get_context("spawn").Pool(options.workers) as pool:
        done = list(pool.imap_unordered(_sweep_world, tasks))

    print(f"\n{'world':<28}{'whole':>7}{'slices':>8}{'failed':>8}{'CPU s':>8}")
    for name, (whole, *sliced), seconds in sorted(done):
        print(f"{name:<28}{'FAILS' if whole else 'ok':>7}{len(sliced):>8}{sum(map(bool, sliced)):>8}{seconds:>8.0f}")
    sliced = [kinds for _, outcomes, _ in done for kinds in outcomes[1:]]
    tally = ", ".join(f"{kind} {count}" for kind, count in Counter(k for kinds in sliced for k in kinds).most_common())
    print(f"{sum(map(bool, sliced))} of {len(sliced)} slices break the law{tally and ': '}{tally}")
    return int(any(kinds for _, outcomes, _ in done for kinds in outcomes))


if __name__ == "__main__":
    sys.exit(main())
