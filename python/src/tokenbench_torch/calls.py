"""What a request wants of a language model, and how several requests are laid out as one batch."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import torch
from torch import Tensor

from .table import Table

Named = dict[str, Tensor]


@dataclass(frozen=True)
class Seen:
    """What a pass shows of some of a call's sequences."""

    # Which of them these are.
    batch: slice
    # [batch, outputs, vocab]
    logits: Tensor
    attentions: Any


@dataclass(frozen=True)
class Call:
    prefix: list[int]
    # Ids, [sequences, length], or vectors, [sequences, length, width].
    inputs: Tensor
    # The last rows of each sequence, whose logits are read.
    outputs: int
    # Gives values with a row for each sequence. On the way back, "loss" is what to differentiate.
    read: Callable[[Seen], Named]
    finish: Callable[[Named], Any] = lambda values: values
    attention: bool = False
    backward: bool = False
    residual_scale: float = 1
    redirect: dict[str, Any] | None = None
    batch: slice = field(default_factory=lambda: slice(None))

    @property
    def looks_inside(self) -> bool:
        """Into the layers, so that it needs a pass of its own."""
        return bool(self.attention or self.redirect)

    @property
    def size(self) -> int:
        """Its tokens."""
        return int(self.inputs.shape[:2].numel())

    @property
    def end(self) -> int:
        """The length of a sequence with its prefix."""
        return len(self.prefix) + int(self.inputs.shape[1])

    def fits(self, other: "Call") -> bool:
        """Whether the other's pass would give what this one needs."""
        return not self.backward or (other.backward and self.residual_scale == other.residual_scale)

    def part(self, batch: slice) -> "Call":
        return replace(self, inputs=self.inputs[batch], batch=batch)

    def then(self, step: Callable[[Any], Any]) -> "Call":
        return replace(self, finish=lambda values: step(self.finish(values)))


def shared_length(calls: list[Call]) -> int:
    """How many tokens all their prefixes begin with."""
    prefixes = [call.prefix for call in calls]
    first, last = min(prefixes), max(prefixes)  # All the others sort between these.
    return len(first) if first == last[: len(first)] else next(i for i, id in enumerate(first) if id != last[i])


def lined_up(calls: list[Call], inputs: list[Tensor], table: Table) -> Tensor:
    """
    The calls' inputs as one batch. Each follows what is its own of its prefix, and is padded at its end. No token sees
    a later one, so the padding needs no mask, in any architecture.
    """
    if len(calls) == 1:
        return inputs[0]
    if any(own.dim() == 3 for own in inputs):
        inputs = [own if own.dim() == 3 else table.rows(own) for own in inputs]
    shared = shared_length(calls)
    length = max(call.end for call in calls) - shared

    def filled(ids: list[int], own: Tensor) -> list[Tensor]:
        if not ids:
            return []
        tokens = torch.tensor(ids, device=own.device)
        rows = table.rows(tokens) if own.dim() == 3 else tokens.to(own.dtype)
        return [rows.expand(len(own), *rows.shape)]

    def whole(call: Call, own: Tensor) -> Tensor:
        lead = call.prefix[shared:]
        parts = [*filled(lead, own), own, *filled([0] * (length - len(lead) - own.shape[1]), own)]
        return torch.cat(parts, 1) if len(parts) > 1 else own

    return torch.cat([whole(call, own) for call, own in zip(calls, inputs, strict=True)])
