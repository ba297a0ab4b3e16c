"""Matrix products, against OpenBLAS."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.harness import Array, Bench, Job, Row, agree, timed

ORDER = 90


def multiply(a: Array, b: Array, times: int) -> Array:
    for _ in range(times - 1):
        np.matmul(a, b.T)
    return np.asarray(a @ b.T)


def rows(bench: Bench) -> Iterator[Row]:
    random = np.random.default_rng(1)
    for m, k, n, times in [(512, 256, 1040, 200), (2048, 2048, 2048, 4)]:
        a, b = (random.standard_normal((size, k), dtype=np.float32) for size in (m, n))
        yield Row(
            work=f"Matrix product, {m}×{k} by {k}×{n}",
            unit="product",
            job=Job("multiply", {"A": bench.save("a", a), "B": bench.save("b", b), "Times": times}, times),
            peers={"OpenBLAS": timed(partial(multiply, a, b, times), times)},
            check=partial(agree, tolerance=1e-5),
            needs=(m * k * n, "arithmetic"),
        )
