"""What both ends of a bridge agree on."""

import importlib
import importlib.util
import json
import math
import os
import sys
from functools import cache
from pathlib import Path
from typing import IO, Any, BinaryIO, Literal

from .collector import importing

VERSION = 1

Json = dict[str, Any]

FORMATS: dict[str, Literal["f", "i"]] = {"float32": "f", "int32": "i"}


class InputError(Exception):
    """A fault in what the user gave, which every rollout would meet."""


def plain(value: Any, frames: list[memoryview] | None = None) -> Any:
    """JSON has no arrays of NumPy's, and no NaN. A memoryview, of float32 or int32, is moved to `frames`."""
    if type(value) in (str, int):
        return value
    if frames is not None and isinstance(value, memoryview):
        frames.append(value)
        return {"$frame": len(frames) - 1, "type": "float32" if value.format == "f" else "int32"}
    if hasattr(value, "tolist"):
        return plain(value.tolist(), frames)
    if hasattr(value, "to_dict") and not isinstance(value, type):
        return plain(value.to_dict(), frames)
    if isinstance(value, dict):
        return {str(key): plain(item, frames) for key, item in value.items()}
    if isinstance(value, list | tuple | set):
        return [plain(item, frames) for item in value]
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def encode(message: Json) -> list[bytes | memoryview]:
    """A line, and the frames that follow it."""
    frames: list[memoryview] = []
    line = plain(message, frames)
    if frames:
        line["frames"] = [frame.nbytes for frame in frames]
    return [(json.dumps(line) + "\n").encode(), *frames]


def write(stream: IO[bytes], *messages: Json) -> None:
    stream.writelines([piece for message in messages for piece in encode(message)])
    stream.flush()


def read(stream: BinaryIO) -> Json | None:
    """The next message, with a memoryview in the place of each frame, or None at the stream's end."""
    if not (line := stream.readline()):
        return None
    frames = [bytearray(size) for size in json.loads(line).get("frames", [])]
    if any(stream.readinto(frame) != len(frame) for frame in frames):  # type: ignore[attr-defined]
        return None

    def filled(value: Json) -> Any:
        return memoryview(frames[value["$frame"]]).cast(FORMATS[value["type"]]) if "$frame" in value else value

    message: Json = json.loads(line, object_hook=filled)
    message.pop("frames", None)
    return message


def failure(id: int, error: Exception, is_input_error: bool = False) -> Json:
    """The answer to a request that raised."""
    own = isinstance(error, InputError)
    message = str(error) if own else f"{type(error).__name__}: {error}"
    return {"id": id, "error": {"message": message, "is_input_error": own or is_input_error}}


def take_streams() -> tuple[BinaryIO, BinaryIO]:
    """Keeps stdin and stdout for the protocol, so that nothing a package prints or reads can get into it."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return requests, replies


@cache  # Or each call would freeze all that is alive then, such as other games.
@importing()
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
