"""Runs eigpu and its peers on the same work: first to check that they agree, then in turns for time."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from threadpoolctl import threadpool_info

Array = NDArray[Any]

ROOT = Path(__file__).resolve().parent.parent
FOLDER = ROOT / "build" / "bench"


@dataclass(frozen=True)
class Timing:
    """One run. Its seconds are per unit of work, so that a slow peer may be given fewer units."""

    seconds: float
    result: Array
    peak_bytes: float = 0


@dataclass(frozen=True)
class Job:
    """A job of bench/driver, and how many units of work, such as patches, it holds."""

    name: str
    settings: Mapping[str, object]
    units: float = 1


@dataclass(frozen=True)
class Row:
    """A comparison. The table shows the fastest of the peers."""

    work: str
    unit: str
    job: Job
    peers: Mapping[str, Callable[[], Timing]]
    # Raises Disagreement unless eigpu's result, the first, matches a peer's.
    check: Callable[[Array, Array], None]
    # The multiply-adds that one unit cannot do without, and which of the core's limits they meet.
    needs: tuple[float, Literal["arithmetic", "cache"]] | None = None
    # The job again, with ten times the patches, atoms or neurons.
    tenfold: Mapping[str, Job] = field(default_factory=dict)
    repeats: int = 5


@dataclass(frozen=True)
class Measurement:
    """The timings of a row. Entry i of each list comes from the same round."""

    row: Row
    peer: str
    theirs: list[Timing]
    ours: dict[str, list[Timing]]  # by instruction set, fastest first
    two_threads: list[Timing]
    tenfold: dict[str, Timing]
    limit: float | None  # multiply-adds per second


class Disagreement(Exception):
    """Two results that should be equal are not, so their times mean nothing."""


def agree(ours: Array, theirs: Array, tolerance: float) -> None:
    """Demand agreement, to a share of the largest value, on the rows that both have. NaN never agrees."""
    rows = min(len(ours), len(theirs))
    error = np.abs(ours[:rows] - theirs[:rows]).max() / np.abs(theirs[:rows]).max()
    if not error <= tolerance:
        raise Disagreement(f"results differ by {error:.2g} of the largest value, more than {tolerance:g}")


def timed(work: Callable[[], Array], units: float = 1) -> Callable[[], Timing]:
    """Turn a function into a peer."""

    def run() -> Timing:
        start = time.perf_counter()
        result = work()
        return Timing((time.perf_counter() - start) / units, result)

    return run


def openblas_kernels() -> list[str]:
    """The kernels that the copies of OpenBLAS loaded so far have chosen."""
    return sorted({pool["architecture"] for pool in threadpool_info() if pool["internal_api"] == "openblas"})


def log(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@dataclass(frozen=True)
class Bench:
    """The settings of a session of benchmarks."""

    threads: int
    repeats: int | None = None  # in place of each row's own

    def save(self, name: str, array: Array) -> str:
        """Store an input of the driver as float32, and return its name there."""
        np.save(FOLDER / f"{name}.npy", np.ascontiguousarray(array, dtype=np.float32))
        return f"{name}.npy"

    def run(self, job: Job, instruction_set: str = "", threads: int | None = None) -> Timing:
        request = {
            "Job": job.name,
            "Settings": job.settings,
            "InstructionSet": instruction_set,
            "Threads": threads or self.threads,
        }
        report = json.loads(subprocess.check_output([FOLDER / "driver", json.dumps(request)], cwd=FOLDER))
        return Timing(report["seconds"] / job.units, np.load(FOLDER / "result.npy"), report["peak_bytes"])

    @cached_property
    def limits(self) -> dict[str, dict[str, float]]:
        """Multiply-adds per second of one core, for each instruction set, with all data in the first cache."""
        command = [str(FOLDER / "limits"), "-test.run=^$", "-test.bench=Limit", "-test.benchtime=30ms", "-test.count=7"]
        limits: dict[str, dict[str, float]] = {}
        pattern = r"Limit/(\w+)/(\w+).*?([\d.]+) GFMA/s"
        for name, kind, rate in re.findall(pattern, subprocess.check_output(command, text=True)):
            kinds = limits.setdefault(name, {})
            kinds[kind] = max(kinds.get(kind, 0), 1e9 * float(rate))
        return limits

    @property
    def instruction_sets(self) -> list[str]:
        """The vector instruction sets of this processor, or plain Go if it has none."""
        return [name for name in self.limits if name != "generic"] or ["generic"]

    def fastest_peer(self, row: Row) -> str:
        """Run everything once, which also warms it up, and check every peer against every instruction set."""
        results = [self.run(row.job, name).result for name in self.instruction_sets]
        seconds = {}
        for name, peer in row.peers.items():
            timing = peer()
            try:
                for result in results:
                    row.check(result, timing.result)
            except Disagreement as error:
                raise Disagreement(f"{row.work}, against {name}: {error}") from None
            seconds[name] = timing.seconds
            log(f"  agrees with {name}, which takes {timing.seconds:.3g} s per {row.unit}")
        return min(seconds, key=seconds.__getitem__)

    def measure(self, row: Row) -> Measurement:
        log(row.work)
        peer = self.fastest_peer(row)
        theirs, two_threads = [], []
        ours: dict[str, list[Timing]] = {name: [] for name in self.instruction_sets}
        for _ in range(self.repeats or row.repeats):
            theirs.append(row.peers[peer]())
            for name, timings in ours.items():
                timings.append(self.run(row.job, name))
            if self.threads == 1 and (os.cpu_count() or 1) > 1:
                two_threads.append(self.run(row.job, self.instruction_sets[0], threads=2))
        tenfold = {name: self.run(job, self.instruction_sets[0]) for name, job in row.tenfold.items()}
        limit = self.threads * self.limits[self.instruction_sets[0]][row.needs[1]] if row.needs else None
        return Measurement(row, peer, theirs, ours, two_threads, tenfold, limit)
