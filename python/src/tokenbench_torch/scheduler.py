"""
Decides what the device does next. A request that needs a pass through a language model, or a product with its embedding
table, waits, and the oldest takes along those that can share the work. All others are answered at once.
"""

import time
import traceback
from collections.abc import Callable, Collection, Generator
from dataclasses import dataclass
from functools import partial
from typing import Any

from tokenbench_bridge.protocol import Json, failure

from . import devices
from .calls import Call
from .products import MOST_ROWS, Product, multiplied
from .service import Service
from .wire import received, sent

# Work that waits for more runs to join it goes ahead once none has asked for anything for this long.
PATIENCE_SECONDS = 0.004
# Or after this long, since one run may never stop asking.
LONGEST_WAIT_SECONDS = 0.05
# Without a thread for formulas, a pass holds up those of the runs that miss it. So it waits for this share of the runs.
QUORUM = 0.75

Reply = Callable[[list[Json]], object]


@dataclass(eq=False)
class Request:
    message: Json
    # From what it has waited for, to its answer or to the next thing that it needs.
    resume: Callable[[Any], Any] = lambda value: value
    flops: int = 0
    seconds: float = 0
    waits_since: float = 0

    @property
    def network(self) -> tuple[Any, Any]:
        """The model's number, and how many of its layers to use."""
        return self.message["params"].get("model"), self.message["params"].get("layers")


def resumed(work: Generator[Product, Any, Any], value: Any) -> Any:
    try:
        return work.send(value)
    except StopIteration as end:
        return end.value


def report(error: Exception) -> None:
    traceback.print_exception(error)
    if devices.is_broken():
        raise SystemExit(f"Only a new process can use the GPU after this error: {error}") from None


class Scheduler:
    # The share of the runs that a product waits for.
    product_quorum = 0.0

    def __init__(self, service: Service, reply: Reply) -> None:
        self.service, self.reply = service, reply
        # Those of shared work go out together, or the thread that writes them would interrupt this one for each.
        self.answers: list[Json] = []
        self.calls: dict[Request, Call] = {}
        self.products: dict[Request, Product] = {}
        # How many share the engine, as the last request said.
        self.runs = 1

    @property
    def patience(self) -> float | None:
        """The seconds to wait for another request before going on. None is for ever."""
        if self.products:
            return self.patience_for(self.products, self.product_quorum)
        return self.patience_for(self.calls, 0 if self.service.takes_two_threads else QUORUM) if self.calls else None

    def patience_for(self, waiting: Collection[Request], quorum: float) -> float:
        is_overdue = time.perf_counter() - next(iter(waiting)).waits_since > LONGEST_WAIT_SECONDS
        return 0 if is_overdue or len(waiting) >= quorum * self.runs else PATIENCE_SECONDS

    def take_turn(self, messages: list[Json]) -> None:
        """There are none if its patience has run out."""
        for message in messages:
            self.take(message)
        while self.products and not (messages and self.patience):
            self.multiply()
        if self.calls and not (messages and self.patience):
            self.make_pass()

    def take(self, message: Json) -> None:
        request = Request(message)
        self.runs = message["params"].pop("runs", self.runs)

        def begin() -> Any:
            value = getattr(self.service, message["method"])(**received(message["params"]))
            if not isinstance(value, Generator):
                return value
            request.resume = partial(resumed, value)
            return request.resume(None)

        self.advance(request, begin)
        self.send_answers()
        while sum(product.size for product in self.products.values()) >= MOST_ROWS:
            self.multiply()

    def multiply(self) -> None:
        first = next(iter(self.products.values()))
        group = [own for own, product in self.products.items() if product.by == first.by]
        self.share({own: self.products.pop(own) for own in group}, multiplied)

    def make_pass(self) -> None:
        first, *others = self.calls
        alike = [self.calls[own] for own in others if own.network == first.network]
        chosen = {id(call) for call in self.service.companions(*first.network, self.calls[first], alike)}
        group = [own for own, call in self.calls.items() if id(call) in chosen]
        self.share({own: self.calls.pop(own) for own in group}, partial(self.service.answer, *first.network))

    def share(self, group: dict[Request, Any], work: Callable[[list[Any]], list[Any]]) -> None:
        """Does in one go what these requests wait for."""
        try:
            values = self.counted({own: need.size for own, need in group.items()}, lambda: work(list(group.values())))
        except Exception as error:
            if len(group) == 1:
                return self.fail(next(iter(group)), error)
            report(error)
        else:
            for request, value in zip(group, values, strict=True):
                self.advance(request, partial(request.resume, value))
            return self.send_answers()
        # A fault, or a lack of memory, may be due to any of them.
        devices.release()
        for request, need in group.items():
            self.share({request: need}, work)

    def advance(self, request: Request, step: Callable[[], Any]) -> None:
        try:
            value = self.counted({request: 1}, lambda: sent(step()))
        except Exception as error:
            return self.fail(request, error)
        request.waits_since = time.perf_counter()
        if isinstance(value, Call):
            self.calls[request] = value
        elif isinstance(value, Product):
            self.products[request] = value
        else:
            result = {"value": value, "flops": request.flops, "seconds": request.seconds}
            self.answers.append({"id": request.message["id"], "result": result})

    def send_answers(self) -> None:
        if self.answers:
            self.reply(self.answers)
            self.answers = []

    def fail(self, request: Request, error: Exception) -> None:
        report(error)
        self.reply([failure(request.message["id"], error)])

    def counted(self, sizes: dict[Request, int], work: Callable[[], Any]) -> Any:
        """The requests share its cost by their sizes."""
        model, _ = next(iter(sizes)).network
        began, before = time.perf_counter(), self.service.flops(model)
        value = work()
        flops, seconds = max(0, self.service.flops(model) - before), time.perf_counter() - began
        total = sum(sizes.values())
        for request, size in sizes.items():
            request.flops += flops * size // total
            request.seconds += seconds * size / total
        return value
