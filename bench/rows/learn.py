"""Dictionary learning: the time to reach SPAMS's held-out objective, and the two rules at their defaults."""

import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np
import spams
from sklearn.decomposition import MiniBatchDictionaryLearning
from sklearn.exceptions import ConvergenceWarning

from bench import inputs
from bench.harness import Array, Bench, Disagreement, Row, log, timed
from bench.inputs import ATOMS, DEFAULT_PATCHES, GRADIENT, LAMBDA, ONLINE, learning

ORDER = 25
PATCHES, BATCH = 8192, 512  # of SPAMS
MOST = 4 * PATCHES  # that the others may take
SWEEPS = 10  # of scikit-learn's coordinate descent; with 3 or 5 it takes longer to get there
GAIN = 0.035  # by which the default must lower the held-out objective of the rule online


def first_atoms(train: Array) -> Array:
    """Every learner starts from patches that it does not train on."""
    return np.asarray(train[-ATOMS:] / np.linalg.norm(train[-ATOMS:], axis=1, keepdims=True))


def with_spams(train: Array, threads: int) -> Array:
    settings = {"lambda1": LAMBDA, "posAlpha": True, "batchsize": BATCH, "iter": PATCHES // BATCH}
    atoms = spams.trainDL(train[:PATCHES].T, D=first_atoms(train).T, numThreads=threads, verbose=False, **settings)
    return np.asarray(atoms.T)


def scikit_learn_steps(train: Array) -> Iterator[Array]:
    """The dictionary after each batch."""
    settings = {"alpha": LAMBDA, "fit_algorithm": "cd", "positive_code": True, "transform_max_iter": SWEEPS}
    learner = MiniBatchDictionaryLearning(ATOMS, dict_init=first_atoms(train), random_state=1, **settings)
    for batch in np.split(train[:MOST], MOST // BATCH):
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            learner.partial_fit(batch)
        yield learner.components_


def held_out_objective(bench: Bench, atoms: Array) -> float:
    held_out = inputs.patches(bench, "test", 1024)
    codes = bench.run(inputs.optimum(bench, "held-out", atoms, held_out)).result
    return float(inputs.energies(atoms, held_out, codes).mean())


def against_peers(bench: Bench) -> Row:
    train = inputs.patches(bench, "train", MOST + ATOMS)
    objective = partial(held_out_objective, bench)
    target = objective(with_spams(train, bench.threads))

    def check(*dictionaries: Array) -> None:
        for value in map(objective, dictionaries):
            if not value <= target * (1 + 1e-4):  # on several threads, SPAMS varies a little
                raise Disagreement(f"a held-out objective is {value:.5g}, above the target of {target:.5g}")

    def first_good(attempts: Iterator[list[Array]]) -> int:
        for index, dictionaries in enumerate(attempts):
            if all(objective(atoms) <= target for atoms in dictionaries):
                return index
        raise Disagreement(f"a learner does not reach the held-out objective of {target:.5g}")

    last = first_good([atoms] for atoms in scikit_learn_steps(train))
    peers = {
        "SPAMS": timed(partial(with_spams, train, bench.threads)),
        "scikit-learn": timed(lambda: next(islice(scikit_learn_steps(train), last, None))),
    }
    counts = range(BATCH, MOST, BATCH)
    attempts = ([bench.run(learning(GRADIENT, n), name).result for name in bench.instruction_sets] for n in counts)
    count = counts[first_good(attempts)]
    log(f"objective {target:.5g} after {PATCHES} patches (SPAMS), {(last + 1) * BATCH} (scikit-learn), {count} (eigpu)")
    return Row(
        work="Learning to the same held-out objective",
        unit="dictionary",
        job=learning(GRADIENT, count),
        peers=peers,
        check=check,
        repeats=3,
    )


def against_online(bench: Bench) -> Row:
    def check(ours: Array, theirs: Array) -> None:
        gain = 1 - held_out_objective(bench, ours) / held_out_objective(bench, theirs)
        log(f"  the held-out objective is {gain:.1%} lower")
        if not gain >= GAIN:
            raise Disagreement(f"the held-out objective is {gain:.1%} lower, and must be {GAIN:.1%}")

    return Row(
        work=f"Default learning, to a held-out objective at least {GAIN:.1%} lower",
        unit="dictionary",
        job=learning(GRADIENT, DEFAULT_PATCHES),
        peers={"eigpu's rule `online`": partial(bench.run, learning(ONLINE, 40_000))},
        check=check,
        tenfold={"patches": learning(GRADIENT, 10 * DEFAULT_PATCHES)},
        repeats=3,
    )


def rows(bench: Bench) -> Iterator[Row]:
    yield against_peers(bench)
    yield against_online(bench)
