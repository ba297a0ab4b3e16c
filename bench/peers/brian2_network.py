"""Compiles the default E-I network with Brian2's C++ standalone mode: brian2_network.py FOLDER DTYPE SECONDS.

It runs the program once and prints the RMSE, metabolic cost and rate of E and I as JSON. Each later run of
FOLDER/main writes the time of its simulation loop alone to FOLDER/results/last_run_info.txt.
"""

import json
import sys

import brian2 as b  # type: ignore[import-not-found]
import numpy as np

SIZES, LENGTHS, FEATURES = (400, 100), (1, 3), 3
BETA, SIGMA, STIMULUS_SD, TAU, DT = 14, 5, 2, 10, 0.02


def main(folder: str, dtype: str, seconds: float) -> None:
    b.set_device("cpp_standalone", directory=folder)
    b.prefs.core.default_float_dtype = np.dtype(dtype).type
    b.prefs.codegen.cpp.extra_compile_args_gcc = ["-w", "-O3", "-ffast-math", "-march=native", "-std=c++11"]
    b.prefs.devices.cpp_standalone.extra_make_args_unix = ["-j2"]
    b.defaultclock.dt = DT * b.ms
    b.seed(1)
    keep, kick = 1 - DT / TAU, np.sqrt(2 * DT / TAU)

    inhibitory = np.repeat([False, True], SIZES)
    w = np.random.default_rng(1).standard_normal((sum(SIZES), FEATURES))
    w *= (np.repeat(LENGTHS, SIZES) / np.linalg.norm(w, axis=1))[:, None]

    features = b.NeuronGroup(FEATURES, "s : 1\nx : 1\nread_e : 1\nread_i : 1\nerror_e : 1\nerror_i : 1")
    features.run_regularly(
        f"""error_e += (x - read_e) * (x - read_e)
        error_i += (read_e - read_i) * (read_e - read_i)
        read_e *= {keep}
        read_i *= {keep}
        x = {keep} * x + {DT} * s
        s = {keep} * s + {STIMULUS_SD * kick} * randn()""",
        order=1,
    )

    # One group for both types saves a call in each step. Synapses and resets are divided by the leak,
    # which Brian2 applies after them and the model before.
    inputs = "".join(f"w{k} : 1 (constant)\ns{k} : 1 (linked)\n" for k in range(FEATURES))
    neurons = b.NeuronGroup(
        sum(SIZES),
        inputs + "v : 1\nr : 1\nsquares : 1\nfired : integer\ntheta : 1 (constant)",
        threshold="v > theta",
        reset=f"v -= {BETA / keep}; r += 1; fired += 1",
    )
    drive = " + ".join(f"w{k} * s{k}" for k in range(FEATURES))
    neurons.run_regularly(f"v = {keep} * v + {drive} + {SIGMA * kick} * randn()\nsquares += r * r\nr *= {keep}")
    for k in range(FEATURES):
        setattr(neurons, f"w{k}", DT * w[:, k] * ~inhibitory)
        setattr(neurons, f"s{k}", b.linked_var(features, "s", index=np.full(sum(SIZES), k)))
    neurons.theta = ((w**2).sum(axis=1) + BETA) / 2
    neurons.v = "-10 + 3 * randn()"

    weights = np.maximum(w @ w.T, 0) * np.where(inhibitory[:, None], -1, inhibitory[None, :])
    source, target = weights.nonzero()
    synapses = b.Synapses(neurons, neurons, "weight : 1 (constant)", on_pre="v_post += weight")
    synapses.connect(i=source, j=target)
    synapses.weight = weights[source, target] / keep

    decoder = b.Synapses(
        neurons, features, "to_e : 1 (constant)\nto_i : 1 (constant)", on_pre="read_e_post += to_e; read_i_post += to_i"
    )
    source, target = np.indices(w.shape).reshape(2, -1)
    decoder.connect(i=source, j=target)
    decoder.to_e, decoder.to_i = (w * ~inhibitory[:, None]).ravel(), (w * inhibitory[:, None]).ravel()

    b.Network(features, neurons, synapses, decoder).run(seconds * b.second)
    steps = 1000 * seconds / DT
    measures = [
        [
            np.sqrt(error[:].mean() / steps),
            np.sqrt(neurons.squares[:][own].sum() / steps),
            neurons.fired[:][own].mean() / seconds,
        ]
        for error, own in [(features.error_e, ~inhibitory), (features.error_i, inhibitory)]
    ]
    print(json.dumps(np.array(measures).tolist()))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]))
