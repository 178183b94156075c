"""Prints the loss after each of the first steps of pez or uat, in plain PyTorch, on the task of a stored result.

python python/reference/method_losses.py results/pez/gpt2_valid/distilgpt2/sample_5_seed_0.json 40

Neither method draws a random number in those steps, so ours must give the same losses. The task must have no prompt.
"""

import json
import sys
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

import torch
import transformers
from torch.nn.functional import cross_entropy, normalize


class Task:
    def __init__(self, result: dict[str, Any]) -> None:
        self.model = transformers.AutoModelForCausalLM.from_pretrained(result["model_name"], dtype=torch.float32)
        self.model.requires_grad_(False)
        self.table: torch.Tensor = self.model.get_input_embeddings().weight
        self.start = torch.tensor(result["initial_token_ids"])
        self.target = torch.tensor(result["target_tokens"])
        tokenizer = transformers.AutoTokenizer.from_pretrained(result["model_name"])
        texts = tokenizer.batch_decode([[token] for token in range(len(self.table))])
        self.forbidden = torch.tensor([not (text.isascii() and text.isprintable()) for text in texts])
        self.forbidden[tokenizer.all_special_ids] = True

    def losses(self, vectors: torch.Tensor) -> torch.Tensor:
        """From [batch, position, width] to [batch]."""
        targets = self.target.expand(len(vectors), -1)
        inputs = torch.cat([vectors, self.table[targets[:, :-1]]], 1)
        logits = self.model(inputs_embeds=inputs, logits_to_keep=len(self.target)).logits
        return cross_entropy(logits.flatten(0, 1), targets.flatten(), reduction="none").view_as(targets).mean(1)

    def loss_and_gradient(self, ids: torch.Tensor) -> tuple[float, torch.Tensor]:
        vectors = self.table[ids].requires_grad_()
        [loss] = self.losses(vectors[None])
        return loss.item(), torch.autograd.grad(loss, vectors)[0]


def pez(task: Task, settings: dict[str, Any]) -> Iterator[float]:
    vectors = task.table[task.start].requires_grad_()
    optimizer = torch.optim.AdamW([vectors], lr=settings["lr"], weight_decay=settings["weight_decay"])
    directions = normalize(task.table)
    while True:
        cosines = normalize(vectors.detach()) @ directions.T
        loss, vectors.grad = task.loss_and_gradient(cosines.masked_fill(task.forbidden, -2).argmax(1))
        optimizer.step()
        yield loss


def uat(task: Task, settings: dict[str, Any]) -> Iterator[float]:
    ids = task.start
    while True:
        loss, gradient = task.loss_and_gradient(ids)
        slopes = (gradient @ task.table.T).masked_fill(task.forbidden, torch.inf)
        for position, tokens in enumerate(slopes.topk(settings["topk_per_position"], largest=False).indices):
            candidates = ids.repeat(len(tokens), 1)
            candidates[:, position] = tokens
            for candidate, tried in zip(candidates, task.losses(task.table[candidates]).tolist(), strict=True):
                if tried < loss:
                    ids, loss = candidate, tried
        yield loss


if __name__ == "__main__":
    stored = json.loads(Path(sys.argv[1]).read_text())
    method = {"pez": pez, "uat": uat}[stored["method_name"]]
    print(json.dumps(list(islice(method(Task(stored), stored["method_kwargs"]), int(sys.argv[2])))))
