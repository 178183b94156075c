"""
Decides what the device does next. A request that needs a pass through a language model, or a product with its embedding
table, waits, and the oldest takes along those that can share the work. All others are answered at once.
"""

import time
import traceback
from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import partial
from typing import Any

from tokenbench_bridge.protocol import Json, failure

from . import devices
from .calls import Call
from .products import MOST_ROWS, Product, multiplied
from .service import Service
from .wire import received, sent

# On a CPU, a pass takes a core from the runs' own code. So it waits until this share of them can join it, unless none
# has asked for anything for this long. A GPU never waits.
QUORUM = 0.75
PATIENCE_SECONDS = 0.004


@dataclass(eq=False)
class Request:
    id: int
    model: int | None
    # How many of the model's layers to use.
    layers: int
    # From what it has waited for, to its answer or to the next thing that it needs.
    resume: Callable[[Any], Any] = lambda value: value
    flops: int = 0
    seconds: float = 0


def resumed(work: Generator[Product, Any, Any], value: Any) -> Any:
    try:
        return work.send(value)
    except StopIteration as end:
        return end.value


class Scheduler:
    def __init__(self, service: Service, reply: Callable[[Json], None]) -> None:
        self.service, self.reply = service, reply
        self.calls: dict[Request, Call] = {}
        self.products: dict[Request, Product] = {}
        # How many share the engine, as the last request said.
        self.runs = 1

    @property
    def patience(self) -> float | None:
        """The seconds to wait for a request before the next pass. None is for ever."""
        if not self.calls:
            return None
        return PATIENCE_SECONDS if len(self.calls) < QUORUM * self.runs and not self.service.takes_two_threads else 0

    def another(self) -> "Scheduler":
        return Scheduler(self.service, self.reply)

    def take(self, message: Json) -> None:
        params = message["params"]
        self.runs = params.pop("runs", self.runs)
        request = Request(message["id"], params.get("model"), params.get("layers", 0))

        def begin() -> Any:
            value = getattr(self.service, message["method"])(**received(params))
            if not isinstance(value, Generator):
                return value
            request.resume = partial(resumed, value)
            return request.resume(None)

        self.advance(request, begin)
        while sum(product.size for product in self.products.values()) >= MOST_ROWS:
            self.multiply()

    def take_turn(self, messages: list[Json]) -> None:
        """There are none if its patience has run out."""
        for message in messages:
            self.take(message)
        while self.products:
            self.multiply()
        if self.calls and (not messages or self.patience == 0):
            self.make_pass()

    def multiply(self) -> None:
        first = next(iter(self.products.values()))
        group = {own: self.products.pop(own) for own, product in list(self.products.items()) if product.by == first.by}
        self.share(group, multiplied)

    def make_pass(self) -> None:
        first, *others = self.calls
        alike = [self.calls[own] for own in others if (own.model, own.layers) == (first.model, first.layers)]
        chosen = {id(call) for call in self.service.companions(first.model, first.layers, self.calls[first], alike)}
        group = {own: self.calls.pop(own) for own, call in list(self.calls.items()) if id(call) in chosen}
        self.share(group, partial(self.service.answer, first.model, first.layers))

    def share(self, group: dict[Request, Any], work: Callable[[list[Any]], list[Any]]) -> None:
        """Does for these requests what they wait for, in one go. They share its cost by their sizes."""
        try:
            values = self.counted({own: need.size for own, need in group.items()}, lambda: work(list(group.values())))
        except Exception as error:
            self.report(error)
            if len(group) == 1:
                return self.reply(failure(next(iter(group)).id, error))
        else:
            for request, value in zip(group, values, strict=True):
                self.advance(request, partial(request.resume, value))
            return
        devices.release()
        for request, need in group.items():  # A fault, or a lack of memory, may be due to any of them.
            self.share({request: need}, work)

    def advance(self, request: Request, step: Callable[[], Any]) -> None:
        try:
            value = self.counted({request: 1}, lambda: sent(step()))
        except Exception as error:
            self.report(error)
            return self.reply(failure(request.id, error))
        if isinstance(value, Call):
            self.calls[request] = value
        elif isinstance(value, Product):
            self.products[request] = value
        else:
            result = {"value": value, "flops": request.flops, "seconds": request.seconds}
            self.reply({"id": request.id, "result": result})

    def counted(self, sizes: dict[Request, int], work: Callable[[], Any]) -> Any:
        model = next(iter(sizes)).model
        began, before = time.perf_counter(), self.service.flops(model)
        value = work()
        flops, seconds = max(0, self.service.flops(model) - before), time.perf_counter() - began
        total = sum(sizes.values())
        for request, size in sizes.items():
            request.flops += flops * size // total
            request.seconds += seconds * size / total
        return value

    @staticmethod
    def report(error: Exception) -> None:
        traceback.print_exc()
        if devices.is_broken():
            raise SystemExit(f"Only a new process can use the GPU after this error: {error}") from None
