"""LCA with spikes, against NumPy that delivers only the spikes that were fired."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from bench import inputs
from bench.harness import Array, Bench, Row, agree, timed
from bench.inputs import LAMBDA

ORDER = 25
QUANTUM, STEP, STEPS, TRANSIENT = 0.3, 0.05, 2000, 400


def with_scipy(above: Array, fired: Array, weights: Array) -> Array:
    """The spikes times the weights, as a sparse product."""
    starts = np.searchsorted(fired, len(weights) * np.arange(len(above) + 1))
    spikes = csr_array((np.ones(len(fired), dtype=np.float32), fired % len(weights), starts), shape=above.shape)
    return np.asarray(spikes @ weights)


def with_numpy(above: Array, fired: Array, weights: Array) -> Array:
    """The same, as a dense product with only the rows of the cells that fired."""
    patches, cells = np.divmod(fired, len(weights))
    return np.asarray((patches == np.arange(len(above))[:, None]).astype(np.float32) @ weights[cells])


def encode(atoms: Array, batch: Array, deliver: Callable[[Array, Array, Array], Array], chunk: int) -> Array:
    """Spiking LCA in place, a chunk of patches at a time. In m = dt(μ − λ), a step adds m to v."""
    weights = STEP * QUANTUM * (atoms @ atoms.T - np.eye(len(atoms), dtype=np.float32))
    floor = np.full(len(atoms), -QUANTUM, dtype=np.float32)  # maximum is faster against a vector than a number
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
            m -= deliver(above, fired, weights)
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
            f"{name}, batches of {chunk}": timed(partial(encode, atoms, sample, deliver, chunk), len(sample))
            for name, deliver, chunks in [
                ("NumPy", with_numpy, (8, 16)),
                ("NumPy and scipy.sparse", with_scipy, (128, 256)),
            ]
            for chunk in chunks
        },
        check=check,
        tenfold={"patches": job("spike-patches", atoms, many)},
    )
