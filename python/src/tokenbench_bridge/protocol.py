"""What both ends of a bridge agree on."""

import importlib
import importlib.util
import json
import math
import sys
from pathlib import Path
from typing import Any

VERSION = 1

Json = dict[str, Any]


class InputError(Exception):
    """A fault in what the user gave, which every rollout would meet."""


def plain(value: Any) -> Any:
    """JSON has no arrays of NumPy's, and no NaN."""
    if hasattr(value, "tolist"):
        return plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [plain(item) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def encode(message: Json) -> bytes:
    return (json.dumps(plain(message)) + "\n").encode()


def require(module: str, package: str) -> Any:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if not f"{module}.".startswith(f"{error.name}."):
            raise
        raise InputError(
            f"{package} is not installed. Run: {sys.executable} -m pip install {package}\n"
            "TOKENBENCH_PYTHON chooses another Python."
        ) from error


def find(reference: str) -> Any:
    """What "package.module:name" or "file.py:name" stands for."""
    place, _, name = reference.rpartition(":")
    if place.endswith(".py"):
        if not Path(place).is_file():
            raise InputError(f"{place} does not exist.")
        sys.path.insert(0, str(Path(place).resolve().parent))
        spec = importlib.util.spec_from_file_location(f"user_{Path(place).stem}", place)
        assert spec and spec.loader
        module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
    elif place:
        module = require(place, place.split(".")[0])
    else:
        raise InputError(f'"{reference}" is neither module:name nor file.py:name.')
    if not hasattr(module, name):
        raise InputError(f"{place} has no {name}.")
    return getattr(module, name)
