"""Sends calls through a language model: a large one in several passes, and several small ones in one."""

from dataclasses import replace
from functools import cache
from typing import Any

import torch
from torch import Tensor

from .calls import Call, Named, Seen, lined_up, shared_length
from .devices import Batches
from .passes import Passes, Past
from .sharing import share_trunk
from .steering import steered
from .structure import setting

# The FLOPs that a device could do in the time that Python takes to start one layer, and rows to pay for reading it.
LAYER_CALL_FLOPS = {"cpu": 4e7, "mps": 2e9, "cuda": 3e11}
WEIGHT_ROWS = 24
# In units of `call_rows`. A larger call gains more by sharing its own trunk, and a larger pass gains next to nothing.
LARGEST_TO_SHARE = 2
LARGEST_SHARED = 3


def joined(parts: list[Named]) -> Named:
    return {name: torch.cat([part[name] for part in parts]) for name in parts[0]}


class Batching:
    def __init__(self, passes: Passes) -> None:
        self.passes = passes
        self.layers, self.table = passes.layers, passes.table
        self.batches = Batches(p.device for p in passes.network.parameters())

    @property
    def call_rows(self) -> float:
        """A pass takes as long to start as it takes to compute so many rows."""
        call_flops = LAYER_CALL_FLOPS[self.table.device.type] * len(self.layers)
        return WEIGHT_ROWS + call_flops / (2 * self.passes.multiplied[len(self.layers)] + 1)

    def is_small(self, call: Call) -> bool:
        """Whether it may share a pass."""
        return not call.looks_inside and call.size <= LARGEST_TO_SHARE * self.call_rows

    def companions(self, first: Call, others: list[Call]) -> list[Call]:
        """`first`, and those of the others that lose less by sharing its pass than a pass of their own would cost."""
        group, call_rows = [first], self.call_rows
        small = [call for call in others if call.fits(first) and self.is_small(call)]
        if self.passes.reads_ids:  # Beside vectors, ids would have to be found again from their embeddings.
            small = [call for call in small if call.inputs.dim() == first.inputs.dim()]
        if not small or not self.is_small(first):
            return group
        room, uncached = self.batches.room(), Past(torch.tensor(first.prefix))
        widest = replace(first, outputs=max(call.outputs for call in [first, *small]))
        bytes_each = cache(lambda length: self.bytes_for(widest, uncached, length))
        # Of the group so far: its sequences, where their shared prefix and the longest end, and its rows.
        count, shared, end, rows = len(first.inputs), len(first.prefix), first.end, first.size
        # The rows that may go the way back for nothing. That costs less than starting a pass for them.
        spare = call_rows
        for call in small:
            idle = call.size if call.backward != first.backward else 0
            more, start, last = count + len(call.inputs), min(shared, shared_length([first, call])), max(end, call.end)
            is_worth_it = more * (last - start) <= min(rows + call.size + call_rows, LARGEST_SHARED * call_rows)
            if is_worth_it and idle <= spare and more * bytes_each(last - start) <= room:
                group.append(call)
                spare -= idle
                count, shared, end, rows = more, start, last, more * (last - start)
        return group

    def answer(self, calls: list[Call]) -> list[Any]:
        """Several calls must be `companions`."""
        first = calls[0]
        past = self.passes.prefix(
            first.prefix[: shared_length(calls)], differentiable=first.backward or first.attention
        )
        with self.passes.showing_attention(first.attention):
            if len(calls) > 1:
                values = self.one_pass(past, calls)
            else:
                values = [self.in_batches(past, first) if first.inputs.dim() == 3 else self.over_trunk(past, first)]
        return [call.finish(own) for call, own in zip(calls, values, strict=True)]

    def over_trunk(self, past: Past, call: Call) -> Named:
        """Equal sequences are computed once, and so is the start that most share."""
        passes = self.passes
        distinct, places = call.inputs.long().unique(dim=0, return_inverse=True)
        trunk, groups = past, [(0, torch.arange(len(distinct)))]
        if passes.caching == "keys":
            common, groups = share_trunk(distinct, call.outputs, self.call_rows)
            trunk = passes.extended(past, common)
        values = joined(
            [
                self.in_batches(
                    passes.shortened(trunk, len(past.ids) + start), replace(call, inputs=distinct[own, start:])
                )
                for start, own in groups
            ]
        )
        order = torch.cat([members for _, members in groups]).argsort()[places]
        return {name: value.cpu()[order] for name, value in values.items()}

    def in_batches(self, past: Past, call: Call) -> Named:
        each = self.bytes_for(call, past, call.inputs.shape[1])
        return joined(
            self.batches.run(len(call.inputs), each, lambda batch: self.one_pass(past, [call.part(batch)])[0])
        )

    def one_pass(self, past: Past, calls: list[Call]) -> list[Named]:
        first, shared = calls[0], shared_length(calls)
        inputs = [call.inputs.to(self.table.device).detach().requires_grad_(call.backward) for call in calls]
        # Where each call's outputs begin in the batch.
        starts = [len(call.prefix) - shared + call.inputs.shape[1] - call.outputs for call in calls]
        with torch.set_grad_enabled(first.backward):
            batch = lined_up(calls, inputs, self.table)
            with steered(self.layers, first.residual_scale, first.redirect) as activations:
                output = self.passes.run(past, batch, batch.shape[1] - min(starts), attention=first.attention)
            each: tuple[Tensor, ...] = output.logits.split([len(own) for own in inputs])
            attentions = output.attentions if first.attention else None
            values = [
                call.read(Seen(call.batch, logits.narrow(1, start - min(starts), call.outputs), attentions))
                for call, logits, start in zip(calls, each, starts, strict=True)
            ]
            if first.backward:
                asking = [i for i, call in enumerate(calls) if call.backward]
                gradients = torch.autograd.grad([values[i].pop("loss") for i in asking], [inputs[i] for i in asking])
                for i, gradient in zip(asking, gradients, strict=True):
                    values[i]["gradient"] = gradient.flatten(0, 1)
        if activations:
            values[0]["activations"] = activations[0]
        return [{name: value.detach() for name, value in own.items()} for own in values]

    def bytes_for(self, call: Call, past: Past, length: int) -> float:
        """A guess at what one sequence of this length takes."""
        passes = self.passes
        config, (vocab, width) = passes.network.config.get_text_config(), self.table.weight.shape
        size, keys = self.table.weight.element_size(), len(past.ids) + length
        rows = keys if past.cache is None else length
        heads = setting(config, "num_attention_heads") or 1
        outputs = call.outputs if "logits_to_keep" in passes.takes else rows
        layer = rows * (24 * width * size + 12 * heads * keys)
        if passes.is_recurrent:  # A scan pads a sequence to a whole chunk, and holds a state for each token.
            chunk = setting(config, "mamba_chunk_size", "chunk_size") or 64
            layer += 8 * width * max(rows, chunk) * (setting(config, "mamba_d_state", "state_size") or 16)
        cached = 2 * len(self.layers) * keys * width * size * (setting(config, "num_key_value_heads") or heads) / heads
        layers_held = max(1, len(self.layers)) if call.backward or call.attention else 1
        return float(layers_held * layer + cached + outputs * vocab * (size + 8))
