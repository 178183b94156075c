"""A model's embedding table, on its device. Products with it are in float32, whatever type it is held in."""

import threading
from collections.abc import Iterator
from functools import cached_property
from itertools import count

import torch
from torch import Tensor

# The numbers that are widened or looked up at a time.
BLOCK = 2**25


class Tally(threading.local):
    """Of the products with a model's weights. Each thread counts its own."""

    flops = 0


class Table:
    def __init__(self, weight: Tensor) -> None:
        self.weight = weight.detach()
        self.device = weight.device
        self.done = Tally()
        # Matrices over the tokens that wait for a formula to take them.
        self.held: dict[int, Tensor] = {}
        self.numbers = count()

    def hold(self, matrix: Tensor) -> int:
        number = next(self.numbers)
        self.held[number] = matrix.to(self.device)
        return number

    def rows(self, ids: Tensor) -> Tensor:
        return self.weight[ids.to(self.device)].float()

    def blocks(self) -> Iterator[tuple[slice, Tensor]]:
        vocab, width = self.weight.shape
        step = vocab if self.weight.dtype == torch.float32 else max(1, BLOCK // width)
        for start in range(0, vocab, step):
            yield slice(start, start + step), self.weight[start : start + step].float()

    def dot(self, vectors: Tensor) -> Tensor:
        """From [n, width] to [n, vocab]."""
        self.done.flops += 2 * len(vectors) * self.weight.numel()
        parts = [vectors.to(self.device) @ block.T for _, block in self.blocks()]
        return parts[0] if len(parts) == 1 else torch.cat(parts, 1)

    def mix(self, weights: Tensor) -> Tensor:
        """From [n, vocab] to [n, width]."""
        self.done.flops += 2 * len(weights) * self.weight.numel()
        weights = weights.to(self.device)
        return torch.stack([weights[:, tokens] @ block for tokens, block in self.blocks()]).sum(0)

    def mix_few(self, ids: Tensor, weights: Tensor) -> Tensor:
        """As `mix`, for the weights of a few tokens in each row, [n, few]."""
        step = max(1, BLOCK // (ids.shape[1] * self.weight.shape[1]))
        parts = zip(ids.split(step), weights.to(self.device).split(step), strict=True)
        return torch.cat([(own[:, None] @ self.rows(tokens))[:, 0] for tokens, own in parts])

    @cached_property
    def squared_lengths(self) -> Tensor:
        """[1, vocab]"""
        return torch.cat([torch.linalg.vector_norm(block, dim=1).square() for _, block in self.blocks()])[None]

    def nearest(self, vectors: Tensor) -> Tensor:
        """The token whose embedding is nearest to each of [..., width]."""
        return (2 * self.dot(vectors.flatten(0, -2)) - self.squared_lengths).argmax(1).view(vectors.shape[:-1])
