"""Prints sacrebleu's sentence chrF for pairs of texts.

python python/reference/chrf_values.py > test/fixtures/expected/chrf.json
"""

import json
import random

import sacrebleu

PAIRS = [
    ("The cat sat on the mat.", "The cat sat on the mat."),
    ("The cat sat on the mat.", "A cat was sitting on the mat!"),
    ("THE CAT", "the cat"),
    ("", "something"),
    ("something", " "),
    ("ab", "abcdefgh"),
    ("abcdefgh", "abc"),
    ("aaaaaaaa", "aaa aaa"),
    ("naïve 🙂🙃 日本語", "nai\u0308ve 🙂 日本"),
    ("a\u00a0b\x1cc\x85d\ufeffe\u200bf", "abcdef"),
]

if __name__ == "__main__":
    rng = random.Random(0)
    drawn = [tuple("".join(rng.choices("ab c🙂\n", k=rng.randrange(16))) for _ in "hr") for _ in range(40)]
    rows = [[*pair, sacrebleu.sentence_chrf(pair[0], [pair[1]]).score] for pair in [*PAIRS, *drawn]]
    print("[\n" + ",\n".join(json.dumps(row) for row in rows) + "\n]")
