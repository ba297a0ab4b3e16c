"""Writes test files with NumPy, SciPy, h5py and Pillow, and says what those libraries read from files.

oracle.py small DIR    the files in testdata/files, and expected.json
oracle.py large DIR    files too large to keep, which reach the deep parts of HDF5's trees
oracle.py read FILE... prints {file: {array: {shape, sum}}}; sum is the SHA-256 of the row-major float64
"""

import hashlib
import json
import struct
import sys
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import scipy.io
import scipy.sparse
from PIL import Image, ImageSequence

Found = Iterator[tuple[str, Any]]
RNG = np.random.default_rng(1)


def read_v7(name: str, value: Any) -> Found:
    if scipy.sparse.issparse(value):
        yield name, value.toarray()
    elif value.dtype.names:
        for i, element in enumerate(value.ravel("F")):
            for field in value.dtype.names:
                index = "" if value.size == 1 else f"({i + 1})"
                yield from read_v7(f"{name}{index}.{field}", element[field])
    elif value.dtype == object:
        for i, element in enumerate(value.ravel("F")):
            yield from read_v7(f"{name}{{{i + 1}}}", element)
    else:
        yield name, value


def read_v73(name: str, node: Any) -> Found:
    if "MATLAB_sparse" in node.attrs:
        starts = node["jc"][()].astype(int)
        dense = np.zeros((int(node.attrs["MATLAB_sparse"]), len(starts) - 1))
        if "data" in node and node["data"].dtype.names:
            return
        if "data" in node:
            dense[node["ir"][()], np.repeat(np.arange(len(starts) - 1), np.diff(starts))] = node["data"][()]
        yield name, dense
    elif isinstance(node, h5py.Group):
        for field, member in node.items():
            if "MATLAB_class" in member.attrs:
                yield from read_v73(f"{name}.{field}", member)
            else:
                for i, reference in enumerate(member[()].ravel()):
                    yield from read_v73(f"{name}({i + 1}).{field}", node.file[reference])
    elif node.attrs["MATLAB_class"] == b"char":
        return
    elif "MATLAB_empty" in node.attrs:
        yield name, np.zeros(node[()])
    elif node.dtype == object:
        for i, reference in enumerate(node[()].ravel()):
            yield from read_v73(f"{name}{{{i + 1}}}", node.file[reference])
    else:
        yield name, node[()].T


def read_hdf5(group: Any, prefix: str) -> Found:
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink):
            node = group[name]
            if isinstance(node, h5py.Group):
                yield from read_hdf5(node, f"{prefix}{name}/")
            elif isinstance(node, h5py.Dataset):
                text = h5py.check_string_dtype(node.dtype)
                yield prefix + name, np.array(node.asstr()[()], dtype=str) if text else np.asarray(node[()])


def read(path: Path) -> Found:
    if path.suffix == ".npy":
        yield path.stem, np.load(path, allow_pickle=False) if b"|O" not in path.read_bytes()[:64] else np.array(None)
    elif path.suffix == ".npz":
        yield from np.load(path).items()
    elif path.suffix == ".iml":
        yield path.stem, np.fromfile(path, ">u2").reshape(1024, 1536)
    elif path.suffix == ".mat" and h5py.is_hdf5(path):
        for name, node in h5py.File(path).items():
            yield from () if name[0] == "#" else read_v73(name, node)
    elif path.suffix == ".mat":
        for name, value in scipy.io.loadmat(path).items():
            yield from () if name[0] == "_" else read_v7(name, value)
    elif h5py.is_hdf5(path):
        yield from read_hdf5(h5py.File(path), "")
    elif path.suffix == ".tiff" and "RGB;16" in str(Image.open(path).tile):
        high, low = Image.open(path), Image.open(path)  # Pillow keeps one byte of a 16-bit colour: get each in turn
        low.tile = [t._replace(args=("RGB;16B", *tuple(t.args or ())[1:])) for t in low.tile]
        yield path.stem, 256.0 * np.asarray(high) + np.asarray(low)
    else:
        pages = [page.copy() for page in ImageSequence.Iterator(Image.open(path))]
        for i, page in enumerate(pages):
            grey = page.mode in ("1", "LA") and (page.mode, path.suffix) != ("LA", ".png")
            mode = "L" if grey else "RGB" if page.mode in ("P", "RGBA", "LA") else page.mode
            yield path.stem if len(pages) == 1 else f"page {i + 1}", np.asarray(page.convert(mode))


def describe(found: Found, text: bool = False) -> dict[str, Any]:
    arrays = {}
    for name, a in found:
        if a.dtype.kind in "biuf":
            data = np.where(np.isnan(a), -12345, a.astype("<f8")).tobytes()
        elif a.dtype.kind == "U" and text:
            data = "\n".join(a.ravel()).encode()
        else:
            continue
        arrays[name] = {"shape": a.shape, "sum": hashlib.sha256(data).hexdigest()[:16]}
    return arrays


def expect(path: Path) -> dict[str, Any]:
    return describe(read(path), text=path.suffix in (".h5", ".nwb"))


def noise(dtype: str, *shape: int) -> Any:
    if np.dtype(dtype).kind == "f":
        return RNG.normal(size=shape).astype(dtype)
    size = np.dtype(dtype).itemsize * int(np.prod(shape))
    return np.frombuffer(RNG.bytes(size), dtype).reshape(shape) if dtype != "?" else RNG.random(shape) < 0.5


def save_v73(path: Path, variables: dict[str, Any], libver: str = "earliest", attributes: int = 0) -> None:
    """Writes numbers, object arrays as cells and dicts as structs, in MATLAB's manner."""

    def put(group: Any, name: str, value: Any) -> Any:
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, member in value.items():
                put(node, field, member)
        elif value.dtype == object:
            refs = group.file.require_group("#refs#")
            cells = [put(refs, str(len(refs)), cell).ref for cell in value.ravel("F")]
            data = np.array(cells, h5py.ref_dtype).reshape(value.shape[::-1])
            node, kind = group.create_dataset(name, data=data), "cell"
        else:
            kind = {"float64": "double", "float32": "single"}.get(value.dtype.name, value.dtype.name)
            if value.size == 0:
                node = group.create_dataset(name, data=np.array(value.shape, "u8"))
                node.attrs["MATLAB_empty"] = np.uint8(1)
            else:
                node = group.create_dataset(name, data=value.T, compression="gzip" if value.size > 500 else None)
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        node.attrs.update({f"note {i}": i for i in range(attributes)})
        return node

    with h5py.File(path, "w", userblock_size=512, libver=libver) as file:
        for name, value in variables.items():
            put(file, name, value)
    with path.open("r+b") as raw:
        raw.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def cells(shape: tuple[int, ...], values: list[Any]) -> Any:
    out = np.empty(len(values), object)
    for i, value in enumerate(values):
        out[i] = value
    return out.reshape(shape, order="F")


def write_hdf5(path: Path, libver: Any, members: int, chunks: int) -> None:
    with h5py.File(path, "w", libver=libver) as f:
        f["scalar"], f["bool"], f["big"] = 2.5, noise("?", 5), noise(">i2", 2, 3)
        f["text"], f["fixed"] = ["VISp", "", "größer"], np.array([b"ab", b"c"])
        f["soft"], f["complex"], f["type"] = h5py.SoftLink("/big"), np.array([1j]), np.dtype("f2")
        f.create_dataset("named", data=noise("f2", 4), dtype=f["type"])
        f.create_dataset("unwritten", (3,), "f4", fillvalue=7)
        f.create_dataset("single", data=noise("u1", 3, 4), chunks=(3, 4), compression="gzip")
        f.create_dataset("lzf", data=np.arange(300) // 7 % 5, chunks=(128,), compression="lzf")
        every = {"compression": "gzip", "shuffle": True, "fletcher32": True}
        f.create_dataset("grid", data=noise("f4", 5, 7, 3), chunks=(2, 4, 2), **every)
        for name, limit in {"bounded": (4, chunks + 9), "growing": (4, None), "free": (None, None)}.items():
            for suffix, filters in {"": {}, "_gzip": {"compression": "gzip"}}.items():
                if chunks > 100 or suffix:
                    d = f.create_dataset(
                        name + suffix, (3, chunks), "i2", chunks=(2, 1), maxshape=limit, fillvalue=-3, **filters
                    )
                    d[:, : chunks // 4] = noise("i2", 3, chunks // 4)
                    d[1:, -2:] = 9
        group = f.create_group("many/members")
        for i in range(members):
            group[f"member {i}" + "x" * (members // 40)] = np.int8(i % 100) if i < 10 else f["big"]
        for name, layout in {"compact": h5py.h5d.COMPACT, "implicit": h5py.h5d.CHUNKED}.items():
            options = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
            options.set_layout(layout)
            options.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
            if name == "implicit":
                options.set_chunk((2, 2))
            h5py.h5d.create(f.id, name.encode(), h5py.h5t.STD_I32LE, h5py.h5s.create_simple((3, 5)), options)
            f[name][...] = noise("i4", 3, 5)


def write_tiled(path: Path, image: Any) -> None:
    """Writes what Pillow can read but not write: big-endian RGB in planes of deflated tiles."""
    padded = np.zeros((32, 32, 3), "u1")
    padded[: image.shape[0], : image.shape[1]] = image
    tiles = [
        zlib.compress(padded[y : y + 16, x : x + 16, c].tobytes()) for c in range(3) for y in (0, 16) for x in (0, 16)
    ]
    sizes = [len(tile) for tile in tiles]
    lists = struct.pack(">24I", *(104 + np.cumsum([0, *sizes[:-1]])), *sizes)
    tags = {256: image.shape[1], 257: image.shape[0], 258: 8, 259: 8, 262: 2, 277: 3, 284: 2, 322: 16, 323: 16}
    entries = [struct.pack(">HHIHxx", tag, 3, 1, value) for tag, value in tags.items()]
    entries += [struct.pack(">HHII", 324, 4, 12, 8), struct.pack(">HHII", 325, 4, 12, 56)]
    directory = struct.pack(">H", len(entries)) + b"".join(entries) + bytes(4)
    path.write_bytes(b"MM\0*" + struct.pack(">I", 104 + sum(sizes)) + lists + b"".join(tiles) + directory)


def write_pictures(out: Path) -> None:
    grey, deep = Image.fromarray(noise("u1", 5, 7)), Image.fromarray(noise("u2", 5, 7))
    alpha, real = Image.fromarray(noise("u1", 5, 7, 4)), Image.fromarray(noise("f4", 5, 7))
    colour = alpha.convert("RGB")
    kinds = {"grey": grey, "deep": deep, "alpha": alpha, "palette": colour.quantize(9), "bits": grey.convert("1")}
    for name, image in {**kinds, "greyalpha": alpha.convert("LA")}.items():
        image.save(out / f"{name}.png")
        image.save(out / f"{name}.tif", compression="tiff_lzw" if name != "palette" else None)
    for name, image in {"grey.pgm": grey, "deep.pgm": deep, "colour.ppm": colour}.items():
        image.save(out / name)
    (out / "text.pgm").write_bytes(b"P2\r\n# a comment\r\n3 2\r\n255\r\n0 1 2\r\n253 254 255")
    Image.new("L", (9, 8), 77).save(out / "flat.jpg")
    colour.save(out / "packbits.tif", compression="packbits", strip_size=42)
    deep.save(out / "predictor2.tif", compression="tiff_adobe_deflate", tiffinfo={317: 2})
    real.save(out / "predictor3.tif", compression="tiff_adobe_deflate", tiffinfo={317: 3})
    real.save(out / "big.tif", big_tiff=True)
    grey.save(out / "inverted.tif", tiffinfo={262: 0})
    Image.frombytes("I;16B", (7, 5), RNG.bytes(70)).save(out / "motorola.tif")
    Image.fromarray(noise("i4", 5, 7)).save(out / "signed.tif")
    write_tiled(out / "tiled.tif", noise("u1", 18, 20, 3) // 64)


def write_same(out: Path) -> None:
    """Writes one stack of two images in every container."""
    stack = noise("u1", 2, 12, 18)
    pages = [Image.fromarray(image) for image in stack]
    pages[0].save(out / "same.tif", save_all=True, append_images=pages[1:])
    for i, page in enumerate(pages):
        page.save(out / f"same{i}.png")
    np.save(out / "same.npy", np.asfortranarray(stack.astype(">f4")))
    matlab = {"IMAGES": stack.transpose(1, 2, 0).astype(float), "sigma": np.ones((1, 1))}
    scipy.io.savemat(out / "same-v7.mat", matlab, do_compression=True)
    save_v73(out / "same-v73.mat", matlab)
    scipy.io.savemat(out / "same-cell.mat", {"scenes": cells((1, 2), list(stack))})


def write_small(out: Path) -> None:
    types = ["?", "i1", "u1", "<i2", ">u2", ">i4", "<u4", ">i8", "<u8", ">f2", "<f4", ">f8"]
    every: dict[str, Any] = {np.dtype(t).name: np.asfortranarray(noise(t, 2, 3, 4)) for t in types}
    np.savez_compressed(out / "types.npz", **every)
    np.savez(out / "stored.npz", a=noise("f4", 3), scalar=3, none=np.zeros((0, 2)), text=["a"], z=[1j])
    with (out / "version3.npy").open("wb") as file:
        np.lib.format.write_array(file, np.array([np.nan, np.inf, 6e-8, -1], "f2"), (3, 0))
    inner = cells((2, 2), [noise("f8", 3, 1), np.zeros((0, 0)), noise("i2", 1, 2), noise("f4", 2, 2)])
    common = {"A": noise("f8", 4, 6), "cube": noise("u2", 2, 3, 4), "s": {"c": inner, "x": noise("i8", 1, 1)}}
    rows = np.array([(noise("f8", 1, 2),), (noise("f8", 2, 1),)], [("spikes", object)])
    sparse = scipy.sparse.csc_array(np.triu(noise("f8", 4, 3)))
    more = {"rows": rows, "sparse": sparse, "word": "text", "z": 1j, "mask": noise("?", 2, 2)}
    scipy.io.savemat(out / "v4.mat", {"A": common["A"], "word": "text", "z": 1j, "b": noise("i2", 2, 3)}, format="4")
    scipy.io.savemat(out / "v5.mat", common | more)
    scipy.io.savemat(out / "v7.mat", common | more, do_compression=True)
    save_v73(out / "v73.mat", common)
    write_hdf5(out / "old.h5", "earliest", 10, 8)
    write_hdf5(out / "new.h5", "latest", 10, 8)
    write_pictures(out)
    write_same(out)


def write_large(out: Path) -> None:
    for libver in ("earliest", "v110", "latest"):
        write_hdf5(out / f"{libver}.h5", (libver, "latest"), *((50, 1100) if libver == "v110" else (4000, 5000)))
    with h5py.File(out / "paged.h5", "w", libver="latest", track_order=True) as f:
        d = f.create_dataset("paged", (140_000,), "u1", chunks=(1,), maxshape=(None,))
        for start in (0, 131_000, 139_900):
            d[start : start + 100] = noise("u1", 100)
        f.create_dataset("thin", data=noise("f8", 70_000, 5), chunks=(70_000, 1), compression="gzip")
        f.create_dataset("stack", data=noise("f4", 9, 200, 300), chunks=(4, 33, 70), shuffle=True)
        f["names"] = [f"unit {i}" for i in range(5000)]
    save_v73(out / "attributes.mat", {"A": noise("f8", 3, 4), "none": np.zeros((0, 3))}, "latest", 40)


def main(command: str, *paths: str) -> None:
    if command == "read":
        json.dump({path: expect(Path(path)) for path in paths}, sys.stdout)
        return
    out = Path(paths[0])
    out.mkdir(exist_ok=True)
    {"small": write_small, "large": write_large}[command](out)
    files = sorted(path for path in out.iterdir() if path.suffix != ".json")
    lines = (f"{json.dumps(path.name)}: {json.dumps(expect(path))}" for path in files)
    (out / "expected.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
