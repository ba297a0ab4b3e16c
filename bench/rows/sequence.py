"""Movies, with the state carried from frame to frame, against dense PyTorch and NumPy."""

import os
from collections.abc import Iterator
from functools import partial

import numpy as np

from bench import inputs
from bench.harness import Array, Bench, Job, Row, agree, timed
from bench.inputs import LAMBDA, PIXELS
from bench.peers import torch_lca

ORDER = 15
SEQUENCES, FRAMES, STEPS, STEP = 128, 48, 10, 0.1


def gratings() -> Array:
    """Gratings of variance 0.1, of any orientation and 0.05 to 0.3 cycles a pixel, that drift a cycle in 16 frames."""
    random = np.random.default_rng(1)
    angle, phase = random.uniform(0, 2 * np.pi, (2, SEQUENCES, 1, 1))
    frequency = random.uniform(0.05, 0.3, (SEQUENCES, 1, 1))
    y, x = np.divmod(np.arange(PIXELS), 16)
    cycles = frequency * (x * np.cos(angle) + y * np.sin(angle)) - np.arange(FRAMES)[:, None] / 16
    return np.asarray(np.sqrt(0.2) * np.cos(2 * np.pi * cycles + phase), dtype=np.float32)


def pans(bench: Bench) -> Array:
    """Views that cross a whitened scene by a pixel a frame. Each frame is nearly new, so many cells are active."""
    scenes = bench.run(Job("patches", {"Stream": "test", "Count": SEQUENCES, "Side": 64})).result.reshape(-1, 64, 64)
    return np.stack([scenes[:, :16, left : left + 16].reshape(-1, PIXELS) for left in range(FRAMES)], axis=1)


def follow_one(atoms: Array, movie: Array) -> Array:
    """Code (1, frames, pixels) in NumPy. Both products of a step read the same matrix, which so stays in the cache."""
    codes = np.empty((*movie.shape[:2], len(atoms)), dtype=np.float32)
    u, rates = np.zeros((2, len(atoms)), dtype=np.float32)
    for frame, code in zip(movie[0], codes[0], strict=True):
        for _ in range(STEPS):
            u += STEP * (atoms @ (frame - rates @ atoms) - u + rates)
            np.maximum(u - LAMBDA, 0, out=rates)
        code[:] = rates
    return codes


def row(bench: Bench, work: str, atoms: Array, movies: Array) -> Row:
    count = movies.shape[0] * movies.shape[1]
    dense = partial(torch_lca.follow, atoms, movies, LAMBDA, STEP, STEPS, threads=bench.threads)
    if len(movies) == 1:
        peers = {"PyTorch (aΦ)Φᵀ": partial(dense, chunk=1), "NumPy (aΦ)Φᵀ": partial(follow_one, atoms, movies)}
    else:
        peers = {f"PyTorch (aΦ)Φᵀ, batches of {n}": partial(dense, chunk=n) for n in (64, 128)}
    files = {"Dictionary": bench.save("sequence-atoms", atoms), "Frames": bench.save("sequence-frames", movies)}
    return Row(
        work=f"LCA on {work}, {STEPS} steps a frame",
        unit="frame",
        job=Job("follow", {**files, "Lambda": LAMBDA, "Step": STEP, "Steps": STEPS}, count),
        peers={name: timed(peer, count) for name, peer in peers.items()},
        check=partial(agree, tolerance=1e-3),
        repeats=15,
    )


def rows(bench: Bench) -> Iterator[Row]:
    atoms = bench.run(inputs.learning(inputs.GRADIENT, inputs.DEFAULT_PATCHES), threads=os.cpu_count()).result
    views = pans(bench)
    yield row(bench, "movies of gratings", atoms, gratings())
    yield row(bench, "movies of pans", atoms, views)
    yield row(bench, "one long movie of pans", atoms, views[:32].reshape(1, -1, PIXELS))
