"""The requests on their way from the pipe to the threads that answer them."""

from queue import Empty, SimpleQueue
from typing import BinaryIO

from tokenbench_bridge.protocol import Json, read

# The requests that need only the embedding table, and so need not wait for a pass.
TABLE_WORK = {"compute", "embed", "times_embeddings"}


class Inbox:
    def __init__(self) -> None:
        # None is the end of the requests.
        self.queue = SimpleQueue[Json | None]()

    def put(self, message: Json | None) -> None:
        self.queue.put(message)

    def take(self, seconds: float | None) -> list[Json] | None:
        """All that has come, once anything has or the time is up. None after the last request."""
        try:
            come = [self.queue.get(timeout=seconds), *(self.queue.get() for _ in range(self.queue.qsize()))]
        except Empty:
            return []
        return None if None in come else [message for message in come if message]


class Inboxes:
    def __init__(self) -> None:
        self.main = Inbox()
        # Once formulas have a thread of their own.
        self.formulas: Inbox | None = None

    def fill(self, requests: BinaryIO) -> None:
        try:
            while message := read(requests):
                (self.formulas if self.formulas and message["method"] in TABLE_WORK else self.main).put(message)
        finally:
            self.main.put(None)
