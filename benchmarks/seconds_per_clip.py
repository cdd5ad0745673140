"""CPU seconds that each feature set takes for a 4Q clip, on one core.

    python -m benchmarks.seconds_per_clip FOLDER [--sets ren lu ...] [--clips 5] [--seed 0]

Decoding is included. Compiling and loading networks are not: each set first runs on a clip that is
not timed. The sets share nothing, so each figure is what that set costs alone.
"""

import argparse
import statistics
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from mer_core.analysis.clip import ClipAnalysis
from mer_core.audio.decode import load_audio
from mer_core.errors import MerError
from mer_core.features.family import Family
from mer_core.features.registry import require_computable, resolve_families

SETS = ("ren", "panda", "lu", "mo", "xie", "xie-image", "default", "deep")


def cpu_seconds(path: Path, families: Sequence[Family]) -> float:
    start = time.process_time()
    analysis = ClipAnalysis(load_audio(path))
    for family in families:
        family.extract_rows(analysis)
    return time.process_time() - start


def time_clips(families: Sequence[Family], warm_up: Path, clips: Sequence[Path]) -> list[float]:
    require_computable(families)
    if any(family.deep for family in families):
        import torch

        torch.set_num_threads(1)
    cpu_seconds(warm_up, families)
    # Only now are all the libraries loaded whose threads must be limited.
    with threadpool_limits(1):
        return [cpu_seconds(path, families) for path in clips]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path, help="holds the folders Q1 to Q4")
    parser.add_argument("--sets", nargs="+", default=SETS, help="feature sets or families")
    parser.add_argument("--clips", type=int, default=5, help="how many clips are timed")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.glob("Q[1-4]/*.mp3"))
    if not 0 < arguments.clips < len(paths):
        parser.error(
            f"Q1 to Q4 in {arguments.folder} hold {len(paths)} MP3 files. --clips must be at "
            "least 1, and leave one file over."
        )
    order = np.random.default_rng(arguments.seed).permutation(len(paths))
    warm_up, *clips = (paths[index] for index in order[: arguments.clips + 1])
    print(f"{'Set':<16}{'Features':>9}{'Median s':>10}{'Least':>8}{'Most':>8}")
    for name in arguments.sets:
        try:
            families = resolve_families(name)
            seconds = time_clips(families, warm_up, clips)
        except MerError as error:
            print(f"{name:<16}not measured. {error}", flush=True)
            continue
        size = sum(len(family.columns) for family in families)
        print(
            f"{name:<16}{size:>9,}{statistics.median(seconds):>10.2f}"
            f"{min(seconds):>8.2f}{max(seconds):>8.2f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
