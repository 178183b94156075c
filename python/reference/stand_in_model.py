"""Writes a two-layer model with random weights, for scripts/perf/vocabulary.ts.

Usage: stand_in_model.py <folder> <tokens> <width>
"""

import json
import shutil
import sys
from pathlib import Path

import torch
from transformers import Qwen2Config, Qwen2ForCausalLM

TINY_LM = Path(__file__).parents[2] / "assets/tiny-lm"


def main(folder: Path, tokens: int, width: int) -> None:
    torch.manual_seed(0)
    sizes = {"intermediate_size": 64, "num_hidden_layers": 2, "num_attention_heads": 2, "head_dim": 32}
    config = Qwen2Config(vocab_size=tokens, hidden_size=width, num_key_value_heads=1, tie_word_embeddings=True, **sizes)
    Qwen2ForCausalLM(config).save_pretrained(folder)

    tokenizer = json.loads((TINY_LM / "tokenizer.json").read_text())
    vocabulary = tokenizer["model"]["vocab"]
    used = [*vocabulary.values(), *(token["id"] for token in tokenizer["added_tokens"])]
    vocabulary |= {f"Ġw{token}": token for token in range(max(used) + 1, tokens)}
    (folder / "tokenizer.json").write_text(json.dumps(tokenizer))
    shutil.copy(TINY_LM / "tokenizer_config.json", folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]), int(sys.argv[3]))
