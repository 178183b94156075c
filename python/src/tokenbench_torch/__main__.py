"""Answers requests from stdin until it ends, and not always in their order: python -m tokenbench_torch"""

import faulthandler
import importlib.util
import os
import shlex
import signal
import sys
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Thread
from typing import Any

from tokenbench_bridge.collector import importing
from tokenbench_bridge.protocol import VERSION, InputError, Json, failure, take_streams, write

from .inboxes import Inboxes

PACKAGES = ["torch", "transformers", "accelerate"]


@importing()
def start(reply: Callable[[list[Json]], object]) -> Any:
    importlib.invalidate_caches()
    if missing := [name for name in PACKAGES if importlib.util.find_spec(name) is None]:
        install = shlex.join([sys.executable, "-m", "pip", "install", f"{Path(__file__).parents[2]}[torch]"])
        raise InputError(
            f"The torch engine needs {', '.join(missing)}. Run: {install}\nTOKENBENCH_PYTHON chooses another Python."
        )
    from .scheduler import Scheduler
    from .service import Service

    return Scheduler(Service(), reply)


def serve(inboxes: Inboxes, reply: Callable[[list[Json]], object]) -> None:
    scheduler = None
    while (messages := inboxes.main.take(scheduler.patience if scheduler else None)) is not None:
        try:
            scheduler = scheduler or start(reply)
        except Exception as error:
            traceback.print_exc()
            reply([failure(message["id"], error, True) for message in messages])
            continue
        scheduler.take_turn(messages)
        if scheduler.service.takes_two_threads and not inboxes.formulas:
            from .formula_thread import FormulaThread

            inboxes.formulas = FormulaThread(scheduler, inboxes.main.put).inbox


def main() -> None:
    requests, replies = take_streams()
    faulthandler.enable()  # So that a crash in a kernel leaves last lines.
    if "SLURM_JOB_ID" in os.environ:
        signal.signal(signal.SIGTERM, signal.SIG_IGN)  # Slurm signals us too, and the run needs us for its checkpoint.
    write(replies, {"protocol": VERSION})
    # The pipes have threads of their own, so that the device never waits for the other end.
    inboxes = Inboxes()
    Thread(target=inboxes.fill, args=(requests,), daemon=True).start()
    with ThreadPoolExecutor(1) as writer:
        serve(inboxes, lambda answers: writer.submit(write, replies, *answers))


if __name__ == "__main__":
    main()
