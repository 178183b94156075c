"""Has transformers save small random encoders, and records its losses and gradients for the terms of `bench augment`.

python python/reference/encoder_values.py test/fixtures <the folder of all-MiniLM-L6-v2>
"""

import argparse
import io
import shutil
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import sentencepiece
import tokenizers
import torch
import transformers
from expected_values import as_json, rounded
from random_checkpoints import randomize
from sentencepiece import sentencepiece_model_pb2

SEED_TEXT = "The cat sat on the mat."
TEXTS = ["The dog ran to the old house, and sat.", "a  naïve ﬁsh’s café\n日本 🙂 (ＡＢ) 42"]
CORPUS = [SEED_TEXT, TEXTS[0], "a naïve fish swam under the bridge with 42 friends", "we would rather walk"]
SIZES = {"hidden_size": 16, "intermediate_size": 24, "num_hidden_layers": 2, "num_attention_heads": 4}
GRADIENT_COLUMNS = 12

Loss = Callable[[torch.Tensor], torch.Tensor]


def unigram_tokenizer() -> tokenizers.Tokenizer:
    """XLM-R's pipeline and special tokens. Its table of NFKC rules is large, so this one has three of them."""
    with tempfile.NamedTemporaryFile("w", suffix=".tsv") as rules:
        rules.write("FB01\t66 69\nA\t20\nFF21\t41\nFF22\t42\n")
        rules.flush()
        trained = io.BytesIO()
        sentencepiece.SentencePieceTrainer.train(
            sentence_iterator=iter(CORPUS * 3),
            model_writer=trained,
            vocab_size=56,
            hard_vocab_limit=False,
            normalization_rule_tsv=rules.name,
            minloglevel=2,
        )
    proto = sentencepiece_model_pb2.ModelProto.FromString(trained.getvalue())
    specials = ["<s>", "<pad>", "</s>", "<unk>"]
    pieces = [(token, 0.0) for token in specials] + [(piece.piece, piece.score) for piece in proto.pieces[3:]]
    tokenizer = tokenizers.Tokenizer(tokenizers.models.Unigram(pieces, unk_id=3))
    tokenizer.normalizer = tokenizers.normalizers.Sequence(
        [
            tokenizers.normalizers.Precompiled(proto.normalizer_spec.precompiled_charsmap),
            tokenizers.normalizers.Replace(tokenizers.Regex(" {2,}"), " "),
        ]
    )
    tokenizer.pre_tokenizer = tokenizers.pre_tokenizers.Metaspace()
    tokenizer.decoder = tokenizers.decoders.Metaspace()
    tokenizer.post_processor = tokenizers.processors.TemplateProcessing(
        single="<s> $A </s>", special_tokens=[("<s>", 0), ("</s>", 2)]
    )
    tokenizer.add_special_tokens(specials)
    return tokenizer


def word_piece_tokenizer() -> Any:
    tokenizer = tokenizers.BertWordPieceTokenizer()
    tokenizer.train_from_iterator(CORPUS, vocab_size=90, min_frequency=1, show_progress=False)
    return tokenizers.BertWordPieceTokenizer(tokenizer.get_vocab())


def encoder_of(folder: Path) -> Callable[[str], list[int]]:
    tokenizer = tokenizers.Tokenizer.from_file(str(folder / "tokenizer.json"))
    tokenizer.no_padding()
    return lambda text: list(tokenizer.encode(text).ids)


def case(folder: Path, model: Any, settings: dict[str, Any], loss: Loss, n_params: int) -> dict[str, Any]:
    """The loss of each text, and for the first, the gradient at its one-hot tokens: all but the first and the last."""
    rows = model.get_input_embeddings().num_embeddings
    ids = [encoder_of(folder)(text) for text in TEXTS]
    one_hots = [torch.nn.functional.one_hot(torch.tensor(own), rows).float().requires_grad_() for own in ids]
    losses = [loss(one_hot) for one_hot in one_hots]
    losses[0].backward()
    columns = list(range(5, rows, rows // GRADIENT_COLUMNS))
    gradient = one_hots[0].grad
    assert gradient is not None
    return {
        "settings": settings,
        "n_params": n_params,
        "ids": ids,
        "losses": rounded(torch.stack(losses)),
        "columns": columns,
        "gradient": rounded(gradient[1:-1, columns]),
    }


def run(model: Any, one_hot: torch.Tensor) -> Any:
    return model(inputs_embeds=(one_hot @ model.get_input_embeddings().weight)[None])


def scorer_case(folder: Path) -> dict[str, Any]:
    model = transformers.AutoModelForSequenceClassification.from_pretrained(folder).eval()
    n_params = model.num_parameters(exclude_embeddings=True)
    if model.config.num_labels == 1:
        return case(folder, model, {"type": "difficulty"}, lambda x: run(model, x).logits[0, 0], n_params)
    settings = {"type": "fluency", "label": 1}
    return case(folder, model, settings, lambda x: -run(model, x).logits[0].log_softmax(0)[1], n_params)


def cohesion_case(folder: Path, pooling: str) -> dict[str, Any]:
    model = transformers.AutoModel.from_pretrained(folder, add_pooling_layer=False).eval()

    def pooled(output: Any) -> torch.Tensor:
        return output.last_hidden_state[0].mean(0) if pooling == "mean" else output.last_hidden_state[0, 0]

    seed = pooled(model(torch.tensor([encoder_of(folder)(SEED_TEXT)]))).detach()
    return case(
        folder,
        model,
        {"type": "cohesion", "pooling": pooling},
        lambda x: 1 - torch.cosine_similarity(pooled(run(model, x)), seed, 0),
        model.num_parameters(exclude_embeddings=True),
    )


def perplexity_case(folder: Path) -> dict[str, Any]:
    model = transformers.AutoModelForCausalLM.from_pretrained(folder).eval()

    def loss(one_hot: torch.Tensor) -> torch.Tensor:
        return torch.nn.functional.cross_entropy(run(model, one_hot).logits[0, :-1], one_hot[1:])

    return case(folder, model, {"type": "perplexity"}, loss, model.num_parameters(exclude_embeddings=True))


def sentinel_case(base: Path, path: Path) -> dict[str, Any]:
    """A checkpoint with the modules, keys and settings of SapienzaNLP's SentinelRegressionMetric."""
    nn = torch.nn
    metric = nn.Module()
    metric.encoder, metric.estimator = nn.Module(), nn.Module()
    model = transformers.XLMRobertaModel(transformers.AutoConfig.from_pretrained(base), add_pooling_layer=False)
    metric.encoder.model = model
    layers = [nn.Linear(16, 12), nn.Tanh(), nn.Dropout(), nn.Linear(12, 6), nn.Tanh(), nn.Dropout(), nn.Linear(6, 1)]
    metric.estimator.ff = nn.Sequential(*layers)
    randomize(metric.eval())
    settings = {"activations": "Tanh", "final_activation": None, "hidden_sizes": [12, 6], "sent_to_use": "src"}
    other = {"epoch": 1, "callbacks": {"best": torch.tensor(0.5)}, "arguments": argparse.Namespace(data=Path("a.csv"))}
    torch.save({"state_dict": metric.state_dict(), "hyper_parameters": settings, **other}, path)
    n_params = model.num_parameters(exclude_embeddings=True) + sum(p.numel() for p in metric.estimator.parameters())

    def loss(one_hot: torch.Tensor) -> torch.Tensor:
        return metric.estimator.ff(run(model, one_hot).last_hidden_state[0, 0])[0]

    return case(base, model, {"type": "difficulty"}, loss, n_params)


def save_random(folder: Path, model_type: str, labels: int, tokenizer: Any) -> None:
    shutil.rmtree(folder, ignore_errors=True)
    config = transformers.AutoConfig.for_model(
        model_type, **SIZES, vocab_size=tokenizer.get_vocab_size(), max_position_embeddings=48, num_labels=labels
    )
    model = transformers.AutoModelForSequenceClassification.from_config(config)
    randomize(model)
    model.save_pretrained(folder)
    tokenizer.save(str(folder / "tokenizer.json"), pretty=False)


if __name__ == "__main__":
    fixtures, minilm = map(Path, sys.argv[1:])
    encoders, assets = fixtures / "encoders", Path("assets")
    cases = {}
    for family, tokenizer, pooling in [
        ("bert", word_piece_tokenizer(), "mean"),
        ("xlm-roberta", unigram_tokenizer(), "first"),
    ]:
        for kind, labels in [("regressor", 1), ("classifier", 3)]:
            save_random(encoders / f"{family}-{kind}", family, labels, tokenizer)
            cases[f"{family}-{kind}"] = scorer_case(encoders / f"{family}-{kind}")
        cases[f"{family}-classifier, pooled"] = cohesion_case(encoders / f"{family}-classifier", pooling)
    cases |= {name: scorer_case(assets / name) for name in ("tiny-difficulty", "tiny-fluency")}
    cases["tiny-lm"] = perplexity_case(assets / "tiny-lm")
    cases["sentinel"] = sentinel_case(encoders / "xlm-roberta-regressor", encoders / "sentinel.ckpt")
    cases["minilm"] = cohesion_case(minilm, "mean")
    (fixtures / "expected/text-terms.json").write_text(
        as_json({"seed_text": SEED_TEXT, "texts": TEXTS, **cases}) + "\n"
    )
