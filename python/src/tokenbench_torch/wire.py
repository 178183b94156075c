"""Between tensors and the protocol's frames. A matrix is {rows, cols, data}, in float32 or int32."""

import math
from typing import Any

import numpy
import torch
from torch import Tensor


def received(value: Any) -> Any:
    """The value with a tensor, on the CPU, in the place of each frame and each matrix."""
    if isinstance(value, memoryview):
        return torch.from_numpy(numpy.asarray(value))
    if isinstance(value, dict):
        if value.keys() == {"rows", "cols", "data"}:
            return torch.from_numpy(numpy.asarray(value["data"]).reshape(value["rows"], value["cols"]))
        return {key: received(item) for key, item in value.items()}
    is_nested = isinstance(value, list) and value and not isinstance(value[0], int | float)
    return [received(item) for item in value] if is_nested else value


def sent(value: Any) -> Any:
    """The other way. A tensor's first axis gives the matrix's rows."""
    if isinstance(value, Tensor):
        array = value.to("cpu", torch.float32 if value.is_floating_point() else torch.int32).numpy(force=True)
        data = memoryview(array.ravel())
        return data if array.ndim == 1 else {"rows": len(array), "cols": math.prod(array.shape[1:]), "data": data}
    if isinstance(value, dict):
        return {key: sent(item) for key, item in value.items()}
    return [sent(item) for item in value] if isinstance(value, list) else value
