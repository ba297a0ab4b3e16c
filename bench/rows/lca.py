"""A fixed number of LCA steps, against dense NumPy and PyTorch."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from bench import inputs
from bench.harness import Array, Bench, Row, agree, timed
from bench.inputs import ATOMS, LAMBDA, PIXELS
from bench.peers import torch_lca

ORDER = 10
STEP = 0.1


@dataclass(frozen=True)
class Euler:
    """Dense LCA without temporaries. In v = u − λ, a step is v ← max(v, (1 − η)v) + η(Φs − λ − aG)."""

    atoms: Array
    threshold: float
    steps: int

    def encode(self, batch: Array, factored: bool, chunk: int, watch: Callable[[Array], None] | None = None) -> Array:
        back = np.ascontiguousarray(STEP * self.atoms.T)
        gram = None if factored else self.atoms @ back
        codes = []
        for patches in np.split(batch, len(batch) // chunk):
            bias = patches @ back - STEP * self.threshold
            v = np.full_like(bias, -self.threshold)
            rates, scratch, image = np.empty_like(v), np.empty_like(v), np.empty_like(patches)
            zeros = np.zeros_like(v[0])  # maximum is faster against a vector than against a number
            for _ in range(self.steps):
                np.maximum(v, zeros, out=rates)
                np.maximum(v, np.multiply(v, 1 - STEP, out=scratch), out=v)
                v += bias
                if gram is None:
                    v -= np.matmul(np.matmul(rates, self.atoms, out=image), back, out=scratch)
                else:
                    v -= np.matmul(rates, gram, out=scratch)
                if watch:
                    watch(rates)
            codes.append(np.maximum(v, 0))
        return np.concatenate(codes)

    def active(self, batch: Array) -> Array:
        """The number of active cells, as (steps, patches)."""
        counts: list[Array] = []
        self.encode(batch, True, len(batch), lambda rates: counts.append(np.count_nonzero(rates, axis=1)))
        return np.array(counts, dtype=np.float64)


def row(bench: Bench, work: str, threshold: float, steps: int, count: int, grow: bool = False) -> Row:
    atoms, batch = inputs.dictionary(bench), inputs.patches(bench, "test", 10 * count)
    euler, sample = Euler(atoms, threshold, steps), batch[:256]
    job = partial(inputs.encoding, bench, Lambda=threshold, Steps=steps)
    forms = {"NumPy (aΦ)Φᵀ, batches of 256": (True, 256), "NumPy (aΦ)Φᵀ, batches of 128": (True, 128)}
    tenfold = {}
    if grow:
        forms["NumPy aG"] = (False, 256)
        # Ten times the atoms make λmax ten times as large, so the step must shrink to stay stable.
        larger = job("lca-atoms", inputs.tenfold_dictionary(bench), batch[:count], Step=STEP / 10)
        tenfold = {"patches": job("lca-patches", atoms, batch), "atoms": larger}
    active = euler.active(sample[:128])
    # Active cells must read each other's weights. If there are too many for that, the factored form is cheaper.
    among_active, factored = (active**2).sum(axis=0).mean(), PIXELS * (ATOMS + active).sum(axis=0).mean()
    peers = {name: partial(euler.encode, sample, *form) for name, form in forms.items()}
    for chunk in (64, 128, 256):
        form = partial(torch_lca.encode, atoms, sample, threshold, STEP, steps, chunk, bench.threads)
        peers[f"PyTorch (aΦ)Φᵀ, batches of {chunk}"] = form
    return Row(
        work=work,
        unit="patch",
        job=job("lca", atoms, batch[:count]),
        peers={name: timed(peer, len(sample)) for name, peer in peers.items()},
        check=partial(agree, tolerance=1e-3),
        needs=(among_active, "cache") if 4 * among_active < factored else (factored, "arithmetic"),
        tenfold=tenfold,
    )


def rows(bench: Bench) -> Iterator[Row]:
    yield row(bench, "LCA, 300 steps", LAMBDA, 300, 512, grow=True)
    yield row(bench, "LCA, 1000 steps", LAMBDA, 1000, 1024)
    yield row(bench, "LCA, dense activity (λ = 0.0004), 300 steps", 0.0004, 300, 512)
