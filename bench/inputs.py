"""Real patches, and a dictionary learned from them, for all rows of sparse coding."""

import os
from functools import cache

import numpy as np

from bench.harness import Array, Bench, Job

ATOMS, PIXELS, LAMBDA = 1040, 256, 0.15
ONLINE, GRADIENT = 0, 1  # the values of sparse.Rule
DEFAULT_PATCHES = 160_000  # from which the rule gradient learns


@cache
def patches(bench: Bench, stream: str, count: int) -> Array:
    """Whitened 16×16 patches of the built-in scenes. A shorter draw from a stream is the start of a longer one."""
    return bench.run(Job("patches", {"Stream": stream, "Count": count})).result


def learning(rule: int, count: int) -> Job:
    """The job of learning from the stream "train". Its time includes drawing the patches."""
    return Job("learn", {"Atoms": ATOMS, "Lambda": LAMBDA, "Patches": count, "Rule": rule})


@cache
def dictionary(bench: Bench) -> Array:
    return bench.run(learning(ONLINE, 36_000), threads=os.cpu_count()).result


def tenfold_dictionary(bench: Bench) -> Array:
    """The learned atoms, turned, mirrored and negated into ten times as many."""
    squares = dictionary(bench).reshape(-1, 16, 16)
    turns = [np.rot90(squares, quarter, axes=(1, 2)) for quarter in range(4)]
    return np.concatenate([*turns, *(turn[:, ::-1] for turn in turns), -turns[0], -turns[1]]).reshape(-1, PIXELS)


def encoding(bench: Bench, name: str, atoms: Array, batch: Array, **lca: object) -> Job:
    """The job of encoding a batch, with its inputs stored under a name. The keywords are fields of engine.LCA."""
    files = {"Dictionary": bench.save(f"{name}-atoms", atoms), "Patches": bench.save(f"{name}-patches", batch)}
    return Job("encode", {**files, "Lambda": LAMBDA, "Step": 0.1, "Steps": 300, **lca}, len(batch))


def optimum(bench: Bench, name: str, atoms: Array, batch: Array, tolerance: float = 1e-5) -> Job:
    return encoding(bench, name, atoms, batch, Converge=True, Tolerance=tolerance)


def energies(atoms: Array, batch: Array, codes: Array) -> Array:
    """½‖s − aΦ‖² + λ‖a‖₁ of each coded patch, in float64."""
    rates = codes.astype(np.float64)
    residuals = batch[: len(rates)] - rates @ atoms
    return np.asarray(0.5 * (residuals**2).sum(axis=1) + LAMBDA * np.abs(rates).sum(axis=1))
