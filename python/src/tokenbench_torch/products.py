"""Products with an embedding table. Reading the table costs as much as a hundred rows do, so several runs share one."""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

# With so many rows waiting, more would gain little, and their formulas hold memory meanwhile.
MOST_ROWS = 256


@dataclass(frozen=True)
class Product:
    # A table's `dot` or `mix`.
    by: Callable[[Tensor], Tensor]
    rows: Tensor

    @property
    def size(self) -> int:
        return len(self.rows)


def multiplied(products: list[Product]) -> list[Tensor]:
    """They must have the same `by`."""
    first = products[0]
    if len(products) == 1:
        return [first.by(first.rows)]
    whole = first.by(torch.cat([product.rows for product in products]))
    # A view that a run kept would hold all the others' rows too.
    return [part.clone() for part in whole.split([product.size for product in products])]
