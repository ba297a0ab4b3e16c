"""Movies, with the state carried from frame to frame, against dense PyTorch."""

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


def rows(bench: Bench) -> Iterator[Row]:
    atoms = bench.run(inputs.learning(inputs.GRADIENT, inputs.DEFAULT_PATCHES), threads=os.cpu_count()).result
    for name, movies in (("gratings", gratings()), ("pans", pans(bench))):
        files = {"Dictionary": bench.save("sequence-atoms", atoms), "Frames": bench.save(name, movies)}
        dense = partial(torch_lca.follow, atoms, movies, LAMBDA, STEP, STEPS, threads=bench.threads)
        yield Row(
            work=f"LCA on movies of {name}, {STEPS} steps a frame",
            unit="frame",
            job=Job("follow", {**files, "Lambda": LAMBDA, "Step": STEP, "Steps": STEPS}, SEQUENCES * FRAMES),
            peers={
                f"PyTorch (aΦ)Φᵀ, batches of {n}": timed(partial(dense, chunk=n), SEQUENCES * FRAMES) for n in (64, 128)
            },
            check=partial(agree, tolerance=1e-3),
            repeats=15,
        )
