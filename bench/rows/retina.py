"""The retinal code's closed form, against the same in NumPy."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from bench.harness import Array, Bench, Job, Row, agree, timed

ORDER = 70


def solve(size: int) -> Array:
    """The errors of the cones, the optimal code and whitening, at 30°, 0 dB and one cell per cone."""
    axis = np.fft.fftfreq(size)
    frequency = np.hypot(axis[:, None], axis).ravel()[1:]
    power, blur = frequency**-2, 0.88 * np.exp(-0.606 * 5 * frequency) + 0.12 * np.exp(-0.064 * 5 * frequency)
    blurred, total, budget = blur**2 * power, power.sum(), 10 * size**2
    variance = blurred + blurred.sum() / size**2
    worth = blur * power / np.sqrt(variance)
    order = np.argsort(-worth)
    sums = np.cumsum(worth[order])
    modes = np.count_nonzero(worth[order] * (budget + np.arange(1, size**2)) > sums)
    optimal, whitening = np.zeros_like(worth), variance / blurred
    optimal[order[:modes]] = worth[order[:modes]] * (budget + modes) / sums[modes - 1] - 1
    whitening *= budget / whitening.sum()
    errors = [((1 - blur) ** 2 * power).sum() + blurred.sum()]
    for snr in (optimal, whitening):
        encoder = np.sqrt(snr / variance)
        decoder = encoder * blur * power / (1 + snr)
        errors.append(total - (decoder * encoder * blur * power).sum())
    return np.asarray(np.array(errors) / total)


def repeat(size: int, times: int) -> Array:
    return [solve(size) for _ in range(times)][-1]


def rows(bench: Bench) -> Iterator[Row]:
    for size, times in [(121, 50), (1024, 1)]:
        yield Row(
            work=f"Retina, both codes for {size}×{size} cones",
            unit="point",
            job=Job("retina", {"Size": size, "Times": times}, times),
            peers={"NumPy": timed(partial(repeat, size, times), times)},
            check=partial(agree, tolerance=1e-9),
        )
