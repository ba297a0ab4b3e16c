"""Writes a small simulated recording in each layout, and its sparsity by plain NumPy: layouts.py DIR."""

import json
import sys
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io

RNG = np.random.default_rng(2)
CASES: list[dict[str, Any]] = []


def train(seconds: float, rate: float) -> Any:
    return np.sort(RNG.uniform(0, seconds, RNG.poisson(rate * seconds)))


def count(trains: list[Any], start: float, bins: int) -> Any:
    return np.array([np.histogram(t, start + 0.1 * np.arange(bins + 1))[0] for t in trains])


def expect(path: str, trials: list[Any], **options: Any) -> None:
    """Each trial is counts of units × bins."""
    loud = [c[:, c.sum(0) > 0].astype(float) for c in trials if c.any()]
    n = len(loud[0])
    value = np.mean([np.mean((1 - c.mean(0) ** 2 / (c**2).mean(0)) / (1 - 1 / n)) for c in loud])
    want = {"Units": n, "Spikes": int(sum(c.sum() for c in loud)), "Bins": sum(c.shape[1] for c in loud), "Mean": value}
    CASES.append({"Path": path, "Options": options, "Want": want})


def write_allen(out: Path) -> None:
    trains = [train(8, rate) for rate in (3, 8, 5, 12, 6)]
    scenes = 0.5 + 0.2502 * np.arange(6)
    movie = np.concatenate([start + np.arange(30) / 29.97 for start in (3, 3 + 30 / 29.97, 6.5)])
    with h5py.File(out / "allen.nwb", "w") as f:
        f.create_dataset("units/spike_times", data=np.concatenate(trains), chunks=(64,), compression="gzip")
        f["units/spike_times_index"] = np.cumsum([len(t) for t in trains])
        f["units/peak_channel_id"], f["units/isi_violations"] = [907, 901, 905, 907, 901], [0, 0.1, 0, 0.7, 0.2]
        f["units/amplitude_cutoff"], f["units/presence_ratio"] = np.zeros(5), np.ones(5)
        f["general/extracellular_ephys/electrodes/id"] = [905, 907, 901]
        f["general/extracellular_ephys/electrodes/location"] = ["LGd", "VISp", "VISp"]
        for name, starts, length, frames in (
            ("scenes", scenes, 0.2502, [4, -1, 7, 4, 7, 0]),
            ("movie_three", movie, 1 / 29.97, np.arange(90) % 30),
        ):
            table = f.create_group(f"intervals/natural_{name}_presentations")
            table["start_time"], table["stop_time"], table["frame"] = starts, starts + length, np.array(frames, float)
    good, where = [trains[i] for i in (0, 1, 4)], ["location=visp", "isi_violations < 0.5"]
    shown, images = np.delete(scenes, 1), "natural_scenes_presentations"
    expect("allen.nwb", [count(trains, 0, 80)])
    expect("allen.nwb", [count([t for t in trains if len(t) >= 36], 0, 80)], Stop=8, MinRate=4.5)
    expect("allen.nwb", [count(good, t, 2) for t in shown], Where=where, Trials=images)
    expect("allen.nwb", [count(trains, t - 0.1, 4) for t in shown], Trials=images, Start=-0.1, Stop=0.3)
    expect("allen.nwb", [count(trains, scenes[i], 2) for i in (0, 3, 5)], Trials=images, TrialsWhere=["frame=0|4"])
    expect(
        "allen.nwb", [count(good, t, 10) for t in movie[::30]], Where=where, Trials="natural_movie_three_presentations"
    )


def write_matlab(out: Path) -> None:
    events = np.empty((4, 2, 3), object)
    for index in np.ndindex(events.shape):
        events[index] = train(0.5, 3 + 3 * index[0])[:, None]
    data = {"EVENTS": events, "SNR": [1.0, 3, 2, 4]}
    scipy.io.savemat(out / "pvc11.mat", {"data": data, "movie": events[:, 0]})
    expect("pvc11.mat", [count(list(events[1:, s, r]), 0, 5) for s in (0, 1) for r in range(3)], Where=["SNR>1.5"])
    expect("pvc11.mat", [count(list(events[:, 1, r]), 0, 5) for r in range(3)], TrialsWhere=["stimulus=2"])
    expect("pvc11.mat:movie", [count(list(events[:, 0, r]), 0, 5) for r in range(3)])

    binary = (RNG.random((4, 3, 2, 106)) < 0.02).astype("u1")
    scipy.io.savemat(out / "pvc8.mat", {"resp_train": binary, "INDCENT": np.array([[1], [0], [1], [1]], bool)})
    centred = binary[[0, 2, 3], :2, :, :100].sum(3).reshape(3, 1, -1)
    expect("pvc8.mat", list(centred.transpose(2, 0, 1)), Where=["indcent=1"], TrialsWhere=["stimulus<=2"])

    counts = RNG.poisson(0.5, (3, 4, 7)).astype("u1")
    units = np.array([(counts[0],), (counts[1][:, :6],), (counts[2],)], [("spikes", object)])
    scipy.io.savemat(out / "counts.mat", {"dat": units})
    expect("counts.mat", [counts[:, t, :6].reshape(3, 3, 2).sum(2) for t in range(4)], Resolution=0.05)


def write_folders(out: Path) -> None:
    for folder in ("phy", "pvc3/spike_data", "pvc3/stimulus_data", "indexed"):
        (out / folder).mkdir(parents=True, exist_ok=True)
    samples = [np.round(30000 * train(3, rate)) for rate in (4, 9, 6, 5)]
    trains = [s / 30000 for s in samples]
    order = np.argsort(np.concatenate(samples), kind="stable")
    np.save(out / "phy/spike_times.npy", np.concatenate(samples)[order, None].astype("u8"))
    np.save(out / "phy/spike_clusters.npy", np.repeat([2, 5, 11, 12], [len(s) for s in samples])[order].astype("i4"))
    (out / "phy/params.py").write_text("dat_path = r'C:\\raw.bin'\nsample_rate = 3e4  # Hz\n")
    (out / "phy/cluster_group.tsv").write_text("cluster_id\tgroup\n2\tgood\n5\tnoise\n11\tgood\n")
    expect("phy", [count([trains[i] for i in (0, 2, 3)], 0, 30)])
    expect("phy/params.py", [count([trains[i] for i in (0, 2)], 0, 30)], Where=["group=good"])

    for unit, times in enumerate(trains):
        np.round(1e6 * times).astype("<i8").tofile(out / f"pvc3/spike_data/t{unit:02}.spk")
    refresh = np.arange(24)  # 50 ms each; a frame lasts four, and the movie of three frames is shown twice
    np.stack([400_000 + 50_000 * refresh, refresh // 4 % 3], 1).astype("<i8").tofile(
        out / "pvc3/stimulus_data/movie.din"
    )
    expect("pvc3", [count(trains, 0, 30)])
    expect("pvc3", [count(trains, start, 6) for start in (0.4, 1.0)], Trials="movie")
    expect("pvc3", [count(trains, start, 2) for start in (0.6, 1.2)], Trials="frames", TrialsWhere=["frame=1"])

    runs = [train(0.3, 8) for _ in range(6)]
    ends = np.cumsum([0] + [len(run) for run in runs])
    np.save(out / "indexed/spike_times.npy", np.concatenate(runs))
    np.save(out / "indexed/ii_spike_times.npy", np.stack([ends[:-1], ends[1:]], 1).reshape(2, 3, 2))
    np.save(out / "indexed/stim_label.npy", [0, 45])
    expect("indexed", [count(runs[3:], 0, 3)], TrialsWhere=["stimulus=45"])

    rows = [f"{i % 3},{t},{i // 3 + 1},grating\n" for i, run in enumerate(runs) for t in run]
    (out / "spikes.csv").write_text("unit,time,trial,stimulus\n" + "".join(RNG.permutation(rows)))
    expect("spikes.csv", [count(runs[:3], 0, 3), count(runs[3:], 0, 3)])


if __name__ == "__main__":
    target = Path(sys.argv[1])
    target.mkdir(exist_ok=True)
    write_allen(target)
    write_matlab(target)
    write_folders(target)
    (target / "expected.json").write_text("[\n" + ",\n".join(json.dumps(case) for case in CASES) + "\n]\n")
