"""Writes what apply_chat_template gives for each template and chat in a JSON file: the text, or null for an error.

python python/reference/chat_template_values.py cases.json values.json

The cases are {"templates": [...], "chats": [{"messages": [...], ...}]}.
"""

import json
import sys
from datetime import datetime
from pathlib import Path
from typing import Any

from tokenizers import Tokenizer, models
from transformers import PreTrainedTokenizerFast

NOW = datetime(2024, 7, 26)


def render(tokenizer: PreTrainedTokenizerFast, template: str, chat: dict[str, Any]) -> str | None:
    variables = {key: value for key, value in chat.items() if key != "messages"}
    try:
        return str(tokenizer.apply_chat_template(chat["messages"], chat_template=template, tokenize=False, **variables))
    except Exception:  # A template may raise anything.
        return None


def main(path: Path, output: Path) -> None:
    # transformers reads the clock through this name.
    clock = type("Clock", (), {"now": staticmethod(lambda: NOW)})
    vars(sys.modules["transformers.utils.chat_template_utils"])["datetime"] = clock
    tokenizer = PreTrainedTokenizerFast(tokenizer_object=Tokenizer(models.BPE()))
    cases = json.loads(path.read_text(encoding="utf-8"))
    texts = [[render(tokenizer, template, chat) for chat in cases["chats"]] for template in cases["templates"]]
    output.write_text(json.dumps(texts))


if __name__ == "__main__":
    main(Path(sys.argv[1]), Path(sys.argv[2]))
