"""The requests on their way from the pipe to the threads that answer them."""

from collections.abc import Callable, Iterator
from queue import Empty, SimpleQueue
from typing import BinaryIO

from tokenbench_bridge.protocol import Json, read


class Inbox:
    def __init__(self) -> None:
        # None is the end of the requests.
        self.queue = SimpleQueue[Json | None]()

    def turns(self, patience: Callable[[], float | None]) -> Iterator[list[Json]]:
        """Gives all that has come, once anything has or so many seconds have passed."""
        while True:
            try:
                come = [self.queue.get(timeout=patience()), *(self.queue.get() for _ in range(self.queue.qsize()))]
            except Empty:
                come = []
            if None in come:
                return
            yield [message for message in come if message]


class Inboxes:
    def __init__(self) -> None:
        self.main = Inbox()
        # Once formulas have a thread of their own.
        self.formulas: Inbox | None = None

    def fill(self, requests: BinaryIO) -> None:
        try:
            while message := read(requests):
                (self.formulas if self.formulas and message["method"] == "compute" else self.main).queue.put(message)
        finally:
            self.main.queue.put(None)
