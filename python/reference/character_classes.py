"""Prints the classes of characters that `tokenizers` has, which it takes from Unicode 8 and 9, by trying each one.

python python/reference/character_classes.py > src/models/tokenizers/pipeline/character-classes.ts && npm run format
"""

import textwrap
from collections.abc import Callable

from tokenizers import normalizers, pre_tokenizers

CHARACTERS = [chr(point) for point in range(0x110000) if not 0xD800 <= point <= 0xDFFF]


def show(name: str, comment: str, belongs: Callable[[str], bool]) -> None:
    points = {ord(character) for character in CHARACTERS if belongs(character)}
    starts = sorted(point for point in points if point - 1 not in points)
    ends = sorted(point for point in points if point + 1 not in points)
    ranges = [f"{start:x}" if start == end else f"{start:x}-{end:x}" for start, end in zip(starts, ends, strict=True)]
    lines = textwrap.fill(" ".join(ranges), 120, break_on_hyphens=False)
    print(f"\n/** {comment} */\nexport const {name} = ranges(`\n{lines}`);")


def main() -> None:
    def bert(clean: bool, chinese: bool, accents: bool) -> Callable[[str], str]:
        normalize: Callable[[str], str] = normalizers.BertNormalizer(clean, chinese, accents, False).normalize_str
        return normalize

    clean, space_out, unaccent = bert(True, False, False), bert(False, True, False), bert(False, False, True)
    unmark, decompose = normalizers.StripAccents().normalize_str, normalizers.NFKD().normalize_str
    split = pre_tokenizers.Punctuation().pre_tokenize_str
    canonical = normalizers.NFD().normalize_str
    parts = {part for whole in CHARACTERS if canonical(whole) != whole for part in canonical(whole)}

    def takes_part(character: str) -> bool:
        between = f"\u0345{character}\u0334"  # Marks of the last and the first class, which any other mark sorts.
        return character in parts or decompose(between) != between

    print("/** Written by python/reference/character_classes.py. Each class is the inside of a `[...]`. */")
    print("const ranges = (hex: string): string => hex.replace(/\\s*(\\w+)/g, '\\\\u{$1}');")
    show("CONTROL", "What BERT's `clean_text` removes.", lambda c: clean(c) == "")
    show("CHINESE", "What BERT puts spaces around.", lambda c: space_out(c) != c)
    show("ACCENT", "What BERT's `strip_accents` removes.", lambda c: unaccent(c) == "")
    show("MARK", "What `StripAccents` removes.", lambda c: unmark(c) == "")
    show("PUNCTUATION", "What `Punctuation` and BERT split at.", lambda c: len(split(f"a{c}")) == 2)
    show("NORMALIZED", "What NFC, NFD, NFKC or NFKD may change or move.", takes_part)


if __name__ == "__main__":
    main()
