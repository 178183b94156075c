"""Sends tokens through any causal model of transformers, after a prefix that is cached where the model allows it."""

import copy
import inspect
import sys
import traceback
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from transformers import cache_utils

from tokenbench_bridge.protocol import Json

from .devices import is_out_of_memory
from .structure import layer_list, patched
from .table import Table

CACHE_NAMES = ["cache", "past_key_values", "cache_params"]
# The last stands for a layer that reads another's keys.
KEY_LAYERS = ["DynamicLayer", "DynamicSlidingWindowLayer", "DummyLayer"]
# A universal task has a prefix for each prompt.
MAX_PREFIXES = 128
# The mean difference of log-probabilities that is still rounding, relative to their spread.
ROUNDING = {torch.float32: 2e-5, torch.float16: 2e-2, torch.bfloat16: 1e-1}


@dataclass(frozen=True)
class Past:
    """Tokens that come first. Without a cache they go through the model again."""

    ids: Tensor
    cache: Any = None


class Lookup(TorchFunctionMode):
    """Answers a look-up with the given vectors, so that whatever the model does to its embeddings is done to them."""

    def __init__(self, vectors: Tensor) -> None:
        super().__init__()
        self.vectors = vectors

    def __torch_function__(self, func: Callable[..., Any], _: Any, args: Any = (), kwargs: Any = None) -> Any:
        return self.vectors.clone() if func is torch.nn.functional.embedding else func(*args, **(kwargs or {}))


class Passes:
    def __init__(self, network: Any, multiplied: list[int]) -> None:
        self.network = network
        self.multiplied = multiplied
        self.layers = layer_list(network)
        self.table = Table(network.get_input_embeddings().weight)
        self.takes = inspect.signature(network.forward).parameters
        self.cache_name = next((name for name in CACHE_NAMES if name in self.takes), "past_key_values")
        self.prefixes: OrderedDict[tuple[int, ...], Past] = OrderedDict()
        # "keys" can be cut at any token, and a recurrent "state" only copied whole.
        self.caching = "none"
        self.is_recurrent = False
        self.reads_ids = False

    def probe(self) -> None:
        """Finds out by trial which shortcuts leave this model's results as they are."""
        ids = torch.randint(len(self.table.weight), (2, 12), generator=torch.Generator().manual_seed(0))
        ids[1, :6] = ids[0, :6]
        nothing, dtype = Past(ids[0, :0]), self.table.weight.dtype
        plain = self.run(nothing, ids, 4).logits.float().log_softmax(-1)

        def agrees(output: Any, expected: Tensor) -> bool:
            error = output.logits.float().log_softmax(-1) - expected
            return bool(error.abs().mean() <= ROUNDING[dtype] * plain.std(-1).mean().clamp(min=1))

        soft = self.run(nothing, self.table.rows(ids), 4).logits.float().log_softmax(-1)
        self.reads_ids = not torch.allclose(soft, plain, rtol=0, atol=ROUNDING[dtype])
        try:
            cache = self.run(nothing, ids[:1, :6], 1, keep=True)[self.cache_name]
            self.is_recurrent = not all(type(own).__name__ in KEY_LAYERS for own in getattr(cache, "layers", [None]))
            # In 16 bits, a state that the model overlooks could pass for rounding.
            self.caching = "keys" if not self.is_recurrent else "state" if dtype == torch.float32 else "none"
            past = self.extended(nothing, ids[0, :6])
            cut = self.shortened(past, 4) if self.caching == "keys" else past
            one_token = self.run(self.extended(nothing, ids[0, :8]), ids[:1, 8:9], 1)
            holds = agrees(self.run(cut, ids[:, len(cut.ids) :], 4), plain) and agrees(one_token, plain[:1, :1])
        except Exception as error:
            if is_out_of_memory(error):
                raise
            traceback.print_exc()
            holds = False
        if not holds:
            print("This model's cache changes its results, so every pass computes the prefix again.", file=sys.stderr)
            self.caching = "none"

    def prefix(self, ids: list[int], differentiable: bool = False) -> Past:
        tokens = torch.tensor(ids, dtype=torch.long)
        is_draft = len(self.layers) < len(self.multiplied) - 1
        # A recurrent cache is written in place, which autograd refuses, and is laid out for all of the layers.
        if self.caching == "state" and (differentiable or is_draft):
            return Past(tokens)
        key = (len(self.layers), *ids)
        self.prefixes[key] = past = self.prefixes.pop(key, None) or self.extended(Past(tokens[:0]), tokens)
        if len(self.prefixes) > MAX_PREFIXES:
            self.prefixes.popitem(last=False)
        return past

    def extended(self, past: Past, ids: Tensor) -> Past:
        if len(ids) == 0:
            return past
        cache = None if self.caching == "none" else self.run(past, ids[None], 1, keep=True)[self.cache_name]
        return Past(torch.cat([past.ids, ids]), cache)

    def shortened(self, past: Past, length: int) -> Past:
        """Only for keys, of which `run` takes as many as there are ids."""
        return Past(past.ids[:length], past.cache if length > 0 else None)

    def run(self, past: Past, inputs: Tensor, outputs: int, keep: bool = False, attention: bool = False) -> Any:
        """`inputs` is ids, [batch, time], or vectors, [batch, time, width]. It gives the last `outputs` logits."""
        batch, device = len(inputs), self.table.device
        inputs = inputs.to(device)
        if past.cache is None and len(past.ids) > 0:
            lead = self.table.rows(past.ids) if inputs.dim() == 3 else past.ids.to(device)
            inputs = torch.cat([lead.expand(batch, *lead.shape), inputs], 1)
        options: Json = {"use_cache": keep or past.cache is not None}
        if options["use_cache"] and (cache := self.copied(past, batch)) is not None:
            options[self.cache_name] = cache
        if self.caching == "state" and past.cache is not None and "position_ids" in self.takes:
            # Some hybrids would count from 0 again.
            options["position_ids"] = len(past.ids) + torch.arange(inputs.shape[1], device=device)[None]
        if "logits_to_keep" in self.takes:
            options["logits_to_keep"] = outputs
        if attention:
            options["output_attentions"] = True
        with ExitStack() as stack:
            ids = stack.enter_context(self.standing_in(inputs)) if inputs.dim() == 3 else inputs.long()
            output = self.network(input_ids=ids, **options)
        rows = ids.numel() * self.multiplied[len(self.layers)]
        work = 2 * (rows + output.logits.shape[:2].numel() * self.table.weight.numel())
        self.table.done.flops += 2 * work if inputs.requires_grad else work
        output.logits = output.logits[:, -outputs:]
        return output

    def copied(self, past: Past, batch: int) -> Any:
        if self.caching == "keys":
            # With no configuration, even a layer with a sliding window keeps all its keys, and its mask does the rest.
            cache = cache_utils.DynamicCache()
            for index, layer in enumerate(past.cache.layers if past.cache is not None else []):
                pair = (own[:, :, : len(past.ids)].expand(batch, -1, -1, -1) for own in (layer.keys, layer.values))
                cache.update(*pair, index)
            return cache
        cache = copy.deepcopy(past.cache)
        if cache is not None:
            cache.reorder_cache(torch.zeros(batch, dtype=torch.long, device=self.table.device))
        return cache

    @contextmanager
    def standing_in(self, vectors: Tensor) -> Iterator[Tensor]:
        """Gives ids for which the model reads these vectors. One that also reads the ids gets the nearest tokens."""
        module = self.network.get_input_embeddings()
        module = getattr(module, "base_layer", module)
        forward = module.forward

        def look_up(*args: Any, **kwargs: Any) -> Any:
            with Lookup(vectors.to(module.weight.dtype)):
                return forward(*args, **kwargs)

        with patched(module, "forward", look_up):
            yield (
                self.table.nearest(vectors.detach()) if self.reads_ids else vectors.new_zeros(vectors.shape[:2]).long()
            )

    @contextmanager
    def showing_attention(self, wanted: bool) -> Iterator[None]:
        """Fused kernels never form the weights."""
        usual = self.network.config.get_text_config()._attn_implementation
        if wanted and usual != "eager":
            self.network.set_attn_implementation("eager")
        try:
            yield
        finally:
            if wanted and usual != "eager":
                self.network.set_attn_implementation(usual)
