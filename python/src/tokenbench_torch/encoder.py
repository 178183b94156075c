"""An encoder of transformers under the harness's head. Its weights come over the pipe, with any adapter merged."""

import torch
import transformers
from torch import Tensor
from torch.nn import functional

from tokenbench_bridge.protocol import Json

from .devices import Batches
from .steering import steered
from .structure import layer_list
from .table import Table


def pooled(states: Tensor, mode: str) -> Tensor:
    """From [batch, time, width] to [batch, width], by a mode of sentence-transformers."""
    time = states.shape[1]
    match mode:
        case "first":
            return states[:, 0]
        case "last":
            return states[:, -1]
        case "max":
            return states.max(1).values
        case "mean":
            return states.mean(1)
        case "mean_sqrt_length":
            return states.sum(1) / time**0.5
        case "weighted_mean":
            return (torch.arange(1, time + 1).to(states) * 2 / (time * (time + 1))) @ states
    raise ValueError(f"There is no pooling {mode}.")


class Encoder:
    def __init__(self, config: Json, root: str, weights: Json, head: Json, device: str, dtype: str | None) -> None:
        self.head, self.dtype = head, getattr(torch, dtype or "float32")
        self.weights = {name: own["data"].view(own["shape"]).to(device) for name, own in weights.items()}
        network = transformers.AutoModel.from_config(transformers.AutoConfig.for_model(**config), dtype=torch.float32)
        network.pooler = None  # The head does the pooling.
        network.load_state_dict({name: self.weights[f"{root}.{name}"] for name in network.state_dict()}, assign=True)
        self.network = network.to(device).eval().requires_grad_(False)
        self.layers = layer_list(network)
        self.table = Table(network.get_input_embeddings().weight)
        self.batches = Batches([self.table.device])

    def read(self, sequences: Tensor, plain: bool) -> Tensor:
        """From ids, [batch, time], to the head's outputs. A plain pass is in float32."""
        each = self.bytes_for(sequences.shape[1], 1)
        return torch.cat(
            self.batches.run(len(sequences), each, lambda batch: self.outputs(self.table.rows(sequences[batch]), plain))
        )

    def read_vectors(self, vectors: Tensor, count: int) -> Tensor:
        inputs = vectors.unflatten(0, (count, -1)).to(self.table.device)
        each = self.bytes_for(inputs.shape[1], 1)
        return torch.cat(self.batches.run(count, each, lambda batch: self.outputs(inputs[batch])))

    def backward(self, vectors: Tensor, slopes: Tensor, residual_scale: float, redirect: Json | None) -> Json:
        """`slopes` is a loss's gradient at each sequence's outputs."""
        inputs = vectors.unflatten(0, (len(slopes), -1))

        def work(batch: slice) -> tuple[Tensor, Tensor]:
            given = inputs[batch].to(self.table.device).requires_grad_()
            with torch.enable_grad(), steered(self.layers, residual_scale, redirect and {**redirect, "row": 0}) as seen:
                outputs = self.outputs(given)
            (gradient,) = torch.autograd.grad(outputs, given, slopes[batch].to(outputs))
            return gradient, seen[0] if seen else given.detach()[:, 0]

        parts = self.batches.run(len(inputs), self.bytes_for(inputs.shape[1], len(self.layers)), work)
        gradient, activations = map(torch.cat, zip(*parts, strict=True))
        return {"gradient": gradient, "activations": activations}

    def outputs(self, vectors: Tensor, plain: bool = False) -> Tensor:
        with torch.autocast(vectors.device.type, self.dtype, enabled=not plain and self.dtype != torch.float32):
            states = self.network(inputs_embeds=vectors).last_hidden_state.float()
        work = 2 * vectors.shape[:2].numel() * sum(p.numel() for p in self.layers.parameters() if p.dim() > 1)
        self.table.done.flops += 2 * work if vectors.requires_grad else work
        x = torch.cat([pooled(states, mode) for mode in self.head["pooling"]], 1)
        for layer in self.head["layers"]:
            x = functional.normalize(x, dim=1) if layer.get("unitInput") else x
            y = getattr(torch.nn, layer["activation"])()(self.linear(layer["module"], x))
            if "residual" in layer:
                y = y + (x if x.shape == y.shape else self.linear(layer["residual"], x))
            x = y
        return x[:, : self.head.get("keep")]

    def linear(self, module: str, x: Tensor) -> Tensor:
        return functional.linear(x, self.weights[f"{module}.weight"], self.weights.get(f"{module}.bias"))

    def bytes_for(self, time: int, layers_held: int) -> float:
        heads = self.network.config.num_attention_heads
        return float(layers_held * time * (96 * self.table.weight.shape[1] + 12 * heads * time))
