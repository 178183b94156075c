"""Serves requests from stdin until it ends: python -m tokenbench_bridge"""

import asyncio
import inspect
import json
import os
import sys
import traceback
from typing import Any, BinaryIO

from .protocol import VERSION, InputError, Json, encode, require


class Server:
    def __init__(self, replies: BinaryIO) -> None:
        self.replies = replies
        self.service: Any = None

    def load(self, service: str, **settings: Any) -> Any:
        if service == "inspect":
            require("inspect_ai", "inspect-ai")
            from .inspect_service import InspectService

            self.service = InspectService(**settings)
        else:
            from .gym_service import GymService

            self.service = GymService(**settings)
        return self.service.describe()

    def send(self, message: Json) -> None:
        self.replies.write(encode(message))
        self.replies.flush()

    async def answer(self, id: int, method: str, params: Json) -> None:
        try:
            result = (self.load if method == "load" else getattr(self.service, method))(**params)
            self.send({"id": id, "result": await result if inspect.isawaitable(result) else result})
        except Exception as error:
            traceback.print_exc()
            message = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
            is_input = isinstance(error, InputError) or method == "load"
            self.send({"id": id, "error": {"message": message, "is_input_error": is_input}})

    async def serve(self, requests: BinaryIO) -> None:
        self.send({"protocol": VERSION})
        reader, pending = asyncio.StreamReader(limit=2**28), set()
        await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(reader), requests)
        while line := await reader.readline():
            task = asyncio.create_task(self.answer(**json.loads(line)))
            pending.add(task)
            task.add_done_callback(pending.discard)
        if self.service:
            await self.service.shut_down()


def main() -> None:
    # The protocol keeps the two streams to itself, so that nothing a package prints or reads can get into it.
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    asyncio.run(Server(replies).serve(requests))


if __name__ == "__main__":
    main()
