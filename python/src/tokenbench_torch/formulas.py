"""One run's formulas, and the matrices that it keeps, on the model's device. They were checked before they came."""

import math
from collections.abc import Generator
from typing import Any

import torch
from torch import Tensor

from tokenbench_bridge.protocol import Json

from .products import Product
from .table import Table

# A softmax gives 0 for less.
NEGLIGIBLE = 1e-20
# Looking a token's row up costs about as much as multiplying by this many.
LOOKUP_COST = 24

ENTRYWISE = {
    **{"plus": torch.add, "minus": torch.sub, "times": torch.mul, "over": torch.div},
    **{"atLeast": torch.maximum, "atMost": torch.minimum, "exp": torch.exp, "log": torch.log, "sqrt": torch.sqrt},
}

# It pauses for each product with the table, and ends with its results.
Computing = Generator[Product, Tensor, list[Any]]


class Formulas:
    def __init__(self, table: Table, allowed: Tensor, kept: list[Json]) -> None:
        self.table = table
        self.vocab = len(table.weight)
        self.allowed = allowed.to(table.device).long()
        self.forbidden = torch.ones(self.vocab, dtype=torch.bool, device=table.device).index_fill(
            0, self.allowed, False
        )
        self.kept = {entry["name"]: entry["matrix"].to(table.device) for entry in kept}
        self.pools: dict[str, Tensor] = {}

    def compute(self, steps: list[Json], wanted: list[int], keep: list[Json], pools: dict[str, Tensor]) -> Computing:
        """Operands, `wanted` and the `step` of `keep` are places in `steps`. A name with no step is forgotten."""
        self.pools |= {kind: pool.to(self.table.device) for kind, pool in pools.items()}
        lasting = {*wanted, *(entry.get("step") for entry in keep)}
        last_use = {operand: index for index, step in enumerate(steps) for operand in step["operands"]}
        values: dict[int, Any] = {}
        products = {"embed": self.table.mix, "dotEmbeddings": self.table.dot}

        def value(index: int) -> Any:
            if index not in values:  # Sparse rows are written out only if something needs them so.
                values[index] = self.dense(steps[index])
            return values[index]

        for index, step in enumerate(steps):
            first = steps[step["operands"][0]] if step["operands"] else {}
            if step["operator"] == "embed" and "ids" in first and first["ids"].shape[1] * LOOKUP_COST <= self.vocab:
                values[index] = self.table.mix_few(first["ids"], first["values"])
            elif step["operator"] in products:
                values[index] = yield Product(products[step["operator"]], value(*step["operands"]))
            elif "ids" not in step:
                values[index] = self.apply(step, *map(value, step["operands"]))
            for operand in step["operands"]:
                if last_use[operand] == index and operand not in lasting:
                    values.pop(operand, None)
        results = [value(index) for index in wanted]
        for entry in keep:
            self.kept.pop(entry["name"], None)
            if "step" in entry:
                self.kept[entry["name"]] = value(entry["step"])
        return results

    def fetch(self) -> list[Json]:
        return [{"name": name, "matrix": matrix} for name, matrix in self.kept.items()]

    def dense(self, step: Json) -> Tensor:
        ids, values = step["ids"].to(self.table.device).long(), step["values"].to(self.table.device)
        return values.new_zeros(len(ids), self.vocab).scatter_add_(1, ids, values)

    def allowed_only(self, x: Tensor, otherwise: float) -> Tensor:
        return x.masked_fill(self.forbidden, otherwise) if x.shape[1] == self.vocab else x

    def apply(self, step: Json, *operands: Tensor) -> Any:
        operator, count = step["operator"], step.get("count", 1)
        if operator in ENTRYWISE:
            return ENTRYWISE[operator](*operands)
        match operator, *operands:
            case ("given",) if "held" in step:
                return self.table.held.pop(step["held"])
            case ("given",):
                return self.kept[step["name"]] if "name" in step else step["matrix"].to(self.table.device)
            case ("gumbel" | "normal",):
                return torch.stack([self.pools[operator][start : start + step["cols"]] for start in step["starts"]])
            case ("squaredLengths",):
                return self.table.squared_lengths
            case "sum", x:
                return self.allowed_only(x, 0).sum(1, keepdim=True)
            case "norm", x:
                return torch.linalg.vector_norm(x, dim=1, keepdim=True)
            case "softmax", x:
                return torch.threshold_(self.allowed_only(x, -math.inf).softmax(1), NEGLIGIBLE, 0)
            case "repeat", x:
                return x.repeat(count, 1)
            case "sumRepeats", x:
                return x.unflatten(0, (count, -1)).sum(0)
            case "pick", x:
                return x.gather(1, step["picked"].to(x.device).long())
            case "top", x:
                scores = x.index_select(1, self.allowed).nan_to_num_(-math.inf, math.inf, -math.inf)
                values, places = scores.topk(min(count, len(self.allowed)), 1)
                return {"ids": self.allowed[places], "values": values}
        raise ValueError(f"There is no operator {operator}.")
