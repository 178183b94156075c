"""Turns Sentinel-src's Lightning checkpoint into a model folder that tokenbench reads.

python python/convert_sentinel.py model.ckpt xlm-roberta-large/ models/sentinel-src-25

The second argument is a folder with the encoder's config.json and tokenizer.json, which the checkpoint lacks. Only
Python's own library is needed. The checkpoint is a pickle, and none of the code that it names is run.
"""

import argparse
import json
import math
import pickle
import shutil
import struct
import sys
import zipfile
from collections import OrderedDict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DTYPES = {"FloatStorage": ("F32", 4), "HalfStorage": ("F16", 2), "BFloat16Storage": ("BF16", 2)}
PREFIXES = {"encoder.model.": "roberta.", "estimator.ff.": "estimator.ff."}
BASE_FILES = ("config.json", "tokenizer.json")


class ConversionError(Exception):
    pass


@dataclass
class Tensor:
    kind: str
    storage: str
    offset: int
    shape: tuple[int, ...]
    strides: tuple[int, ...]


class Inert(dict[Any, Any]):
    """Stands for any other class or function that the pickle names."""

    def __init__(self, *_arguments: Any) -> None:
        super().__init__()

    def __setstate__(self, _state: Any) -> None:
        pass


def rebuild(storage: tuple[Any, ...], offset: int, shape: tuple[int, ...], strides: tuple[int, ...], *_: Any) -> Tensor:
    return Tensor(storage[1], storage[2], offset, shape, strides)


class Reader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if module == "torch" and name.endswith("Storage"):
            return name
        known = {"collections.OrderedDict": OrderedDict, "torch._utils._rebuild_tensor_v2": rebuild}
        return known.get(f"{module}.{name}", Inert)

    def persistent_load(self, pid: Any) -> Any:
        return pid  # ("storage", type, key, device, size)


def wanted_tensors(checkpoint: Any) -> dict[str, Tensor]:
    if not isinstance(checkpoint, dict) or "state_dict" not in checkpoint:
        raise ConversionError("it has no state_dict, so it is not a Lightning checkpoint")
    settings = checkpoint.get("hyper_parameters", {})
    if str(settings.get("activations", "Tanh")).lower() != "tanh" or settings.get("final_activation"):
        raise ConversionError("only an estimator with tanh, and no final activation, is supported")
    state = checkpoint["state_dict"]
    if any(name.startswith("layerwise_attention.") for name in state):
        raise ConversionError("it mixes the encoder's layers, as COMET does and Sentinel-src does not")
    for old in PREFIXES:
        if not any(name.startswith(old) for name in state):
            raise ConversionError(f"no tensor's name starts with {old} (the first are {', '.join(list(state)[:3])})")
    return {
        new + name.removeprefix(old): tensor
        for name, tensor in state.items()
        for old, new in PREFIXES.items()
        if name.startswith(old) and tensor.kind in DTYPES
    }


def write_safetensors(archive: zipfile.ZipFile, root: str, tensors: dict[str, Tensor], path: Path) -> None:
    header: dict[str, Any] = {"__metadata__": {"format": "pt"}}
    end = 0
    for name, tensor in tensors.items():
        if any(n > 1 and tensor.strides[i] != math.prod(tensor.shape[i + 1 :]) for i, n in enumerate(tensor.shape)):
            raise ConversionError(f"{name} is not stored in row-major order")
        dtype, size = DTYPES[tensor.kind]
        start, end = end, end + size * math.prod(tensor.shape)
        header[name] = {"dtype": dtype, "shape": tensor.shape, "data_offsets": [start, end]}
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 8)
    with path.open("wb") as file:
        file.write(struct.pack("<Q", len(text)) + text)
        for tensor in tensors.values():
            size = DTYPES[tensor.kind][1]
            with archive.open(f"{root}data/{tensor.storage}") as stored:
                stored.seek(size * tensor.offset)
                file.write(stored.read(size * math.prod(tensor.shape)))


def convert(checkpoint: Path, base: Path, output: Path) -> None:
    for name in BASE_FILES:
        if not (base / name).is_file():
            raise ConversionError(f"{base} has no {name}")
    if (output / "config.json").exists():
        raise ConversionError(f"{output} holds a model already")
    config = json.loads((base / "config.json").read_text(encoding="utf-8-sig"))
    with zipfile.ZipFile(checkpoint) as archive:
        index = next((name for name in archive.namelist() if name.endswith("data.pkl")), None)
        if index is None:
            raise ConversionError("it is not a file that torch.save wrote")
        with archive.open(index) as file:
            tensors = wanted_tensors(Reader(file).load())
        output.mkdir(parents=True, exist_ok=True)
        write_safetensors(archive, index.removesuffix("data.pkl"), tensors, output / "model.safetensors")
    shutil.copyfile(base / "tokenizer.json", output / "tokenizer.json")
    config["architectures"] = ["SentinelRegressionMetric"]
    (output / "config.json").write_text(json.dumps(config, indent=2) + "\n", encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    for argument in ("checkpoint", "base", "output"):
        parser.add_argument(argument, type=Path)
    given = parser.parse_args()
    try:
        convert(given.checkpoint, given.base, given.output)
    except (ConversionError, OSError, ValueError, zipfile.BadZipFile, pickle.UnpicklingError) as error:
        print(f"error: cannot convert {given.checkpoint}: {error}", file=sys.stderr)
        sys.exit(2)
