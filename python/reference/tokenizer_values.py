"""Writes the ids that `tokenizers` gives each text in a JSON file, with each of its tokenizers.

python python/reference/tokenizer_values.py cases.json values.json

The cases are {"definitions": [the contents of a tokenizer.json, ...], "texts": [...]}.
"""

import json
import sys
from pathlib import Path

from tokenizers import Tokenizer


def ids_of(definition: object, texts: list[str]) -> list[list[int]]:
    tokenizer = Tokenizer.from_str(json.dumps(definition))
    tokenizer.no_padding()
    tokenizer.no_truncation()
    return [tokenizer.encode(text).ids for text in texts]


def main(path: Path, output: Path) -> None:
    cases = json.loads(path.read_text(encoding="utf-8"))
    output.write_text(json.dumps([ids_of(definition, cases["texts"]) for definition in cases["definitions"]]))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
