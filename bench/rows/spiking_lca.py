"""LCA with spikes, against NumPy that delivers only the spikes that were fired."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from bench import inputs
from bench.harness import Array, Bench, Row, agree, timed
from bench.inputs import LAMBDA

ORDER = 25
QUANTUM, STEP, STEPS, TRANSIENT = 0.3, 0.05, 2000, 400


def encode(atoms: Array, batch: Array, chunk: int) -> Array:
    """Spiking LCA in place, a chunk of patches at a time. In m = dt(μ − λ), a step adds m to v."""
    weights = STEP * QUANTUM * (atoms @ atoms.T - np.eye(len(atoms), dtype=np.float32))
    floor = np.full(len(atoms), -QUANTUM, dtype=np.float32)  # maximum is faster against a vector than a number
    ones, starts = np.ones(chunk * len(atoms), dtype=np.float32), len(atoms) * np.arange(chunk + 1)
    counts = np.zeros((len(batch), len(atoms)), dtype=np.float32)
    for patches, counted in zip(
        np.split(batch, len(batch) // chunk), np.split(counts, len(batch) // chunk), strict=True
    ):
        m = STEP * (patches @ atoms.T - LAMBDA)
        bias, v, above = STEP * m, np.zeros_like(m), np.empty(m.shape, dtype=np.bool_)
        for step in range(STEPS):
            v += m
            np.maximum(v, floor, out=v)
            fired = np.flatnonzero(np.greater_equal(v, QUANTUM, out=above))
            v.ravel()[fired] -= QUANTUM
            if step >= TRANSIENT:
                counted.ravel()[fired] += 1
            m *= 1 - STEP
            m += bias
            m -= (
                csr_array((ones[: len(fired)], fired % len(atoms), np.searchsorted(fired, starts)), shape=m.shape)
                @ weights
            )
    return counts * (QUANTUM / (STEP * (STEPS - TRANSIENT)))


def rows(bench: Bench) -> Iterator[Row]:
    atoms, many = inputs.dictionary(bench), inputs.patches(bench, "test", 10240)
    batch, sample = many[:1024], many[:256]
    settings = {"Lambda": LAMBDA, "Quantum": QUANTUM, "Step": STEP, "Steps": STEPS, "Transient": TRANSIENT}
    job = partial(inputs.encoding, bench, Spiking=settings)

    def check(ours: Array, theirs: Array) -> None:
        # Rounding moves single spikes, so the codes agree only to a few of them, but their energies closely.
        agree(ours, theirs, 1e-2)
        agree(inputs.energies(atoms, batch, ours), inputs.energies(atoms, batch, theirs), 1e-3)

    yield Row(
        work=f"Spiking LCA, {STEPS} steps",
        unit="patch",
        job=job("spike", atoms, batch),
        peers={
            f"NumPy and scipy.sparse, batches of {chunk}": timed(partial(encode, atoms, sample, chunk), len(sample))
            for chunk in (128, 256)
        },
        check=check,
        tenfold={"patches": job("spike-patches", atoms, many)},
    )
