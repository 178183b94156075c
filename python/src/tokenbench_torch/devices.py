"""What PyTorch can run on here, and how large a batch may be there."""

import gc
import math
import platform
import sys
from collections.abc import Callable, Iterable
from importlib import metadata
from typing import TypeVar

import torch

from tokenbench_bridge.protocol import InputError, Json

Part = TypeVar("Part")

# A CPU gains nothing from larger batches, and with a fixed size it rounds the same way whatever else runs.
CPU_BYTES = 256e6
FREE_SHARE = 0.6


def survey() -> Json:
    def version(package: str) -> str | None:
        try:
            return metadata.version(package)
        except metadata.PackageNotFoundError:
            return None

    devices: list[Json] = [{"device": "cpu", "name": torch.backends.cpu.get_cpu_capability(), "memory_bytes": None}]
    for index in range(torch.cuda.device_count() if torch.cuda.is_available() else 0):
        gpu = torch.cuda.get_device_properties(index)
        devices.append({"device": "cuda", "name": gpu.name, "memory_bytes": gpu.total_memory})
    if torch.backends.mps.is_available():
        devices.append({"device": "mps", "name": "Metal", "memory_bytes": torch.mps.recommended_max_memory()})
    packages = {name: version(name) for name in ["torch", "transformers", "accelerate", "peft", "bitsandbytes"]}
    return {"python": sys.executable, "versions": {"python": platform.python_version(), **packages}, "devices": devices}


def check(device: str) -> None:
    if device == "cuda" and not torch.cuda.is_available():
        built = torch.version.cuda or torch.version.hip
        cause = f"it sees no GPU with a driver for version {built}" if built else "it is a build for the CPU alone"
        raise InputError(f'PyTorch {torch.__version__} cannot use the device "cuda": {cause}. Or use --device cpu.')
    if device == "mps" and not torch.backends.mps.is_available():
        raise InputError('The device "mps" needs macOS on Apple silicon. Or use --device cpu.')


def free_bytes(device: torch.device) -> float:
    if device.type == "mps":
        return float(torch.mps.recommended_max_memory() - torch.mps.current_allocated_memory())
    unused = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
    return float(torch.cuda.mem_get_info(device)[0] + unused)


def takes_two_threads(device: torch.device) -> bool:
    """A CPU would gain nothing, and PyTorch's code for Apple's GPUs is not made for it."""
    return bool(device.type == "cuda")


def release() -> None:
    gc.unfreeze()
    gc.collect()
    if torch.cuda.is_initialized():
        torch.cuda.empty_cache()
    if torch.backends.mps.is_available():
        torch.mps.empty_cache()


def is_broken() -> bool:
    """After some errors, such as an illegal address, CUDA fails every call for as long as the process lives."""
    try:
        for index in range(torch.cuda.device_count() if torch.cuda.is_initialized() else 0):
            torch.cuda.synchronize(index)
    except RuntimeError:
        return True
    return False


def is_out_of_memory(error: Exception) -> bool:
    signs = ["out of memory", "can't allocate memory", "alloc_failed", "invalid buffer size"]
    return isinstance(error, torch.OutOfMemoryError | MemoryError) or any(sign in str(error).lower() for sign in signs)


class Batches:
    """Cuts work into batches that fit the free memory. When one does not, this and all later ones are halved."""

    def __init__(self, devices: Iterable[torch.device]) -> None:
        self.devices = {device for device in devices if device.type != "cpu"}
        self.ceiling = math.inf

    def room(self) -> float:
        """The bytes that a batch may take now."""
        return min(self.ceiling, min((FREE_SHARE * free_bytes(device) for device in self.devices), default=CPU_BYTES))

    def run(self, count: int, bytes_each: float, work: Callable[[slice], Part]) -> list[Part]:
        free = self.room()
        parts: list[Part] = []
        start = 0
        while start < count:
            most = max(1, int(min(free, self.ceiling) / bytes_each))
            size = math.ceil((count - start) / math.ceil((count - start) / most))
            try:
                parts.append(work(slice(start, start + size)))
                start += size
                continue
            except (RuntimeError, MemoryError) as error:
                if not is_out_of_memory(error):
                    raise
                if size == 1:
                    self.ceiling = math.inf  # Another run's sequences may be shorter.
                    remedy = "Use a shorter prompt, --dtype bfloat16, load_in_4bit, fewer --jobs or more GPUs"
                    raise MemoryError(
                        f"Memory ran out even for one sequence. {remedy}. PyTorch said: {error}"
                    ) from None
            # Out here, the traceback no longer holds the batch's tensors.
            self.ceiling = size / 2 * bytes_each
            release()
        return parts
