"""On a GPU, a run's formulas are worked out during the other runs' pass, so that it is ready for the next."""

import os
import traceback
from collections.abc import Callable
from threading import Thread

from tokenbench_bridge.protocol import Json

from . import devices
from .inboxes import Inbox
from .scheduler import Request, Scheduler


class FormulaThread(Scheduler):
    # The device has the pass to work on meanwhile.
    product_quorum = 0.2

    def __init__(self, main: Scheduler, hand_back: Callable[[Json], None]) -> None:
        """A request for which a pass has left no memory is handed back, to be answered between two passes."""
        super().__init__(main.service, main.reply)
        self.hand_back, self.inbox = hand_back, Inbox()
        Thread(target=self.serve, daemon=True).start()

    def serve(self) -> None:
        try:
            while (messages := self.inbox.take(self.patience)) is not None:
                self.take_turn(messages)
        except BaseException:
            traceback.print_exc()
            os._exit(1)  # Or runs would wait for this thread for ever.

    def fail(self, request: Request, error: Exception) -> None:
        if not devices.is_out_of_memory(error):
            return super().fail(request, error)
        self.hand_back(request.message)
