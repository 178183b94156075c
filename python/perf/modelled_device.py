"""
The torch engine, with a network that takes as long as Qwen2.5-7B would on an H100. For scripts/perf/modelled-device.ts.

The requests, the pipe and the scheduling are the engine's own. The arithmetic is that of a narrow model, whose vectors
are turned into 3,584 numbers. Each answer is then held back until the modelled device would have given it.

Usage: modelled_device.py <FLOP/s> <seconds of a small pass> <seconds of a small gradient>
"""

import sys
import threading
import time
from typing import Any

import torch
from torch import Tensor

from tokenbench_bridge.protocol import Json
from tokenbench_torch import __main__ as engine
from tokenbench_torch import batching, devices, scheduler, service, structure, wire
from tokenbench_torch.calls import Call, Named
from tokenbench_torch.formulas import Formulas
from tokenbench_torch.language_model import LanguageModel
from tokenbench_torch.passes import Passes, Past
from tokenbench_torch.table import Table

RATE, PASS_SECONDS, GRADIENT_SECONDS = map(float, sys.argv[1:4])
LAYERS, WIDTH, TOKENS, PARAMETERS = 28, 3584, 152_064, 7_070_619_136
HEAD = TOKENS * WIDTH
BYTES_A_SECOND, FLOAT32_RATE, KERNEL_SECONDS = 2.5e12, 5e13, 2e-5


class Clock:
    """
    The device does one thing at a time, in the order in which it is handed its work. A small pass lasts as long as
    starting its kernels takes, so the formulas' kernels get in between, and put its end off by as much.
    """

    def __init__(self) -> None:
        self.busy = self.free_at = 0.0
        # When the kernels that have been started are done, and when those of the formulas' thread are.
        self.started_done_at = self.formulas_done_at = 0.0
        self.lock = threading.Lock()

    def spend(self, seconds: float, starting: float = 0) -> None:
        """`starting` is how long Python takes to start the kernels."""
        with self.lock:
            now, whole = time.perf_counter(), max(seconds, starting)
            self.busy += whole
            self.free_at = max(self.free_at, now) + whole
            if not is_main():
                self.formulas_done_at = self.started_done_at = max(self.started_done_at, now) + seconds
            elif seconds >= starting:
                self.started_done_at = self.free_at

    def wait(self) -> None:
        while (left := (self.free_at if is_main() else self.formulas_done_at) - time.perf_counter()) > 0:
            time.sleep(left)


def is_main() -> bool:
    return threading.current_thread() is threading.main_thread()


clock = Clock()


def in_layers(share: float) -> int:
    return round(share * (PARAMETERS - HEAD))


class WideTable(Table):
    def __init__(self, narrow: Table) -> None:
        self.narrow = narrow
        # Its rows are orthonormal, so going there and back changes nothing.
        random = torch.randn(WIDTH, narrow.weight.shape[1], generator=torch.Generator().manual_seed(0))
        self.basis = torch.linalg.qr(random).Q.T.contiguous()
        super().__init__(narrow.weight @ self.basis)

    def multiply(self, rows: int) -> None:
        """The table is read in 16 bits, and written and read again in 32."""
        clock.spend(10 * HEAD / BYTES_A_SECOND + 2 * rows * HEAD / FLOAT32_RATE)

    def dot(self, vectors: Tensor) -> Tensor:
        self.multiply(len(vectors))
        return self.narrow.dot(vectors @ self.basis.T)

    def mix(self, weights: Tensor) -> Tensor:
        self.multiply(len(weights))
        return self.narrow.mix(weights) @ self.basis

    def mix_few(self, ids: Tensor, weights: Tensor) -> Tensor:
        clock.spend(KERNEL_SECONDS + 10 * ids.numel() * WIDTH / BYTES_A_SECOND)
        return self.narrow.mix_few(ids, weights) @ self.basis


class ModelledModel(LanguageModel):
    """The narrow model makes the passes. Narrowing a call's vectors reads them once, as a copy to a GPU would."""

    def __init__(self, **settings: Any) -> None:
        self.narrow = narrow = LanguageModel(**settings)
        vars(self).update(vars(narrow))
        self.table = table = WideTable(narrow.table)
        self.basis, depth, compute = table.basis, len(self.layers), self.passes.run

        def run(past: Past, inputs: Tensor, outputs: int, keep: bool = False, attention: bool = False) -> Any:
            share, way_back = len(self.layers) / depth, inputs.requires_grad
            flops = 2 * len(inputs) * (inputs.shape[1] * in_layers(share) + outputs * HEAD) * (2 if way_back else 1)
            clock.spend(flops / RATE, share * (GRADIENT_SECONDS if way_back else PASS_SECONDS))
            return compute(past, inputs, outputs, keep, attention)

        vars(self.passes).update(run=run)
        batching.LAYER_CALL_FLOPS["cpu"] = batching.LAYER_CALL_FLOPS["cuda"] * LAYERS / depth

    def predict(self, *_: Any, **given: Any) -> Call:
        return self.narrow.predict(**self.narrowed(given))

    def backward_at(self, *_: Any, **given: Any) -> Call:
        return self.narrow.backward_at(**self.narrowed(given)).then(self.widened)

    def narrowed(self, given: Json) -> Json:
        redirect = given.get("options", {}).get("redirect", {})
        if "from" in redirect:
            redirect["from"] = self.basis @ torch.tensor(redirect["from"]).float()
        return given | {"vectors": given["vectors"] @ self.basis.T} if "vectors" in given else given

    def widened(self, values: Named) -> Named:
        return values | {name: values[name] @ self.basis for name in values.keys() & {"gradient", "activations"}}

    @property
    def exact(self) -> Passes:
        return self.passes


def described(network: Any, describe: Any = structure.describe) -> Json:
    own: Json = describe(network)
    depth = len(own["counted"]) - 1
    multiplied = [in_layers(layers / depth) for layers in range(depth + 1)]
    return own | {"width": WIDTH, "multiplied": multiplied, "counted": [size + HEAD for size in multiplied]}


def applied(formulas: Formulas, step: Json, *operands: Tensor, apply: Any = Formulas.apply) -> Any:
    """An operation reads its operands, and writes as much as the largest."""
    sizes = [len(own) * (TOKENS if own.shape[1] == formulas.vocab else own.shape[1]) for own in operands]
    clock.spend(KERNEL_SECONDS + 4 * (sum(sizes) + max(sizes, default=0)) / BYTES_A_SECOND)
    return apply(formulas, step, *operands)


def topk(scores: Tensor, count: int, axis: int = -1, own: Any = Tensor.topk) -> Any:
    """For a long shortlist, PyTorch's own would keep a core for far longer than the device."""
    if count < 100:
        return own(scores, count, axis)
    places = torch.from_numpy((-scores).numpy().argsort()[..., :count])
    return scores.gather(-1, places), places


def sent_in_time(values: Any) -> Any:
    answer = wire.sent(values)
    clock.wait()
    return answer


def read_clock(_: service.Service) -> Json:
    return {"now": time.perf_counter(), "busy": clock.busy}


if __name__ == "__main__":
    for owner, name, value in [
        (structure, "describe", described),
        (Formulas, "apply", applied),
        (Tensor, "topk", topk),
        (scheduler, "sent", sent_in_time),
        (service.Service, "read_clock", read_clock),
        (devices, "takes_two_threads", lambda _: True),
        (devices, "CPU_BYTES", 36e9),  # What batches would get of 80 GB.
    ]:
        setattr(owner, name, value)
    service.KINDS["language_model"] = ModelledModel
    engine.main()
