"""The requests that the engine answers. Models and each run's formulas go by numbers that the caller chooses."""

import gc
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import torch
import transformers
from torch import Tensor

from tokenbench_bridge.collector import importing
from tokenbench_bridge.protocol import InputError, Json

from . import devices, loading, memory, structure
from .calls import Call
from .encoder import Encoder
from .formulas import Computing, Formulas
from .language_model import LanguageModel
from .products import Product
from .translator import Translator

KINDS = {"language_model": LanguageModel, "encoder": Encoder}


@contextmanager
def opening_translator(name: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"Cannot translate with {name}. {error}") from error
    except Exception as error:
        advice = " Use --dtype bfloat16 or more GPUs." if devices.is_out_of_memory(error) else ""
        raise InputError(f"PyTorch cannot load {name}.{advice} {type(error).__name__}: {error}") from error


class Service:
    def __init__(self) -> None:
        torch.set_grad_enabled(False)
        torch.backends.cudnn.allow_tf32 = False  # Products in float32 are exact by default, and convolutions are not.
        # cuDNN plans its attention anew for each shape, and nearly every step has new ones. The other kernels do not.
        torch.backends.cuda.enable_cudnn_sdp(False)
        transformers.logging.disable_progress_bar()
        self.models: dict[int, Any] = {}
        self.formulas: dict[int, tuple[int, Formulas]] = {}
        self.translators: dict[str, Translator] = {}

    def flops(self, model: int | None) -> int:
        """Of the products with this model's weights, in this thread so far."""
        return int(self.models[model].table.done.flops) if model in self.models else 0

    @property
    def takes_two_threads(self) -> bool:
        return any(devices.takes_two_threads(own.table.device) for own in self.models.values())

    def survey(self) -> Json:
        return devices.survey()

    def check_device(self, device: str) -> None:
        devices.check(device)

    @importing()  # transformers imports its models on first use.
    def describe(self, source: Json) -> Json:
        try:
            network = loading.skeleton(loading.Source(**source))
            return structure.describe(network) | memory.plan(network)
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                f"transformers cannot build {source['folder']}. {type(error).__name__}: {error}"
            ) from error

    def open(self, model: int, kind: str, name: str, threads: int, settings: Json) -> None:
        devices.check(settings["device"])
        torch.set_num_threads(threads)
        try:
            self.models[model] = KINDS[kind](**settings)
        except InputError:
            raise
        except Exception as error:
            advice = " Use --dtype bfloat16, load_in_4bit or more GPUs." if devices.is_out_of_memory(error) else ""
            raise InputError(f"PyTorch cannot load {name}.{advice} {type(error).__name__}: {error}") from error
        gc.freeze()  # Or the collector goes through the whole network now and then, while the device waits.

    def close(self, model: int) -> None:
        self.models.pop(model, None)
        self.formulas = {run: entry for run, entry in self.formulas.items() if entry[0] != model}
        devices.release()

    def call(self, model: int, layers: int, name: str, arguments: Json) -> Any:
        """A method of the model, cut off after so many layers."""
        own = self.models[model]
        with structure.first_layers(own.layers, layers):
            return getattr(own, name)(**arguments)

    def companions(self, model: int, layers: int, first: Call, others: list[Call]) -> list[Call]:
        if not others or model not in self.models:
            return [first]
        own: LanguageModel = self.models[model]
        with structure.first_layers(own.layers, layers):
            return own.batching.companions(first, others)

    def answer(self, model: int, layers: int, calls: list[Call]) -> list[Any]:
        own: LanguageModel = self.models[model]
        with structure.first_layers(own.layers, layers):
            return own.batching.answer(calls)

    def free_bytes(self) -> float:
        """On the fullest GPU that holds an embedding table, and so the matrices that runs keep."""
        return min(
            devices.free_bytes(own.table.device) for own in self.models.values() if own.table.device.type != "cpu"
        )

    def embed(self, model: int, ids: Tensor) -> Tensor:
        return self.models[model].table.rows(ids)

    def times_embeddings(self, model: int, rows: Tensor, transposed: bool) -> Generator[Product, Tensor, Tensor]:
        table = self.models[model].table
        return (yield Product(table.dot if transposed else table.mix, rows.to(table.device)))

    def open_formulas(self, model: int, run: int, allowed: Tensor, kept: list[Json]) -> None:
        self.formulas[run] = (model, Formulas(self.models[model].table, allowed, kept))

    def compute(self, model: int, run: int, **request: Any) -> Computing:
        return self.formulas[run][1].compute(**request)

    def fetch_kept(self, model: int, run: int) -> list[Json]:
        return self.formulas[run][1].fetch()

    def close_formulas(self, run: int) -> None:
        self.formulas.pop(run, None)

    @importing()
    def describe_translator(self, folder: str, name: str) -> Json:
        """It needs no weights yet."""
        with opening_translator(name):
            if folder not in self.translators:
                self.translators[folder] = Translator(folder)
            return self.translators[folder].describe()

    def translate(self, folder: str, name: str, threads: int, compute: Json, **request: Any) -> list[Json]:
        translator = self.translators[folder]
        if translator.network is None:
            torch.set_num_threads(threads)
            with opening_translator(name):
                translator.load(**compute)
        return translator.translate(**request)
