"""Writes the ids that transformers gives to conversations, for test/interop/chat-route.test.ts.

python python/reference/chat_route_values.py cases.json values.json
"""

import json
import sys
from pathlib import Path
from typing import Any
from unittest import mock

import transformers
from small_tokenizers import TEMPLATE_DATE


def values(folder: str, chats: list[Any], texts: list[str]) -> dict[str, Any]:
    tokenizer = transformers.AutoTokenizer.from_pretrained(folder)

    def ids_of(messages: list[dict[str, str]]) -> list[int]:
        asks = messages[-1]["role"] != "assistant"
        return list(tokenizer.apply_chat_template(messages, add_generation_prompt=asks, return_dict=False))

    with mock.patch("transformers.utils.chat_template_utils.datetime") as clock:
        clock.now.return_value = TEMPLATE_DATE
        return {
            "chats": [ids_of(messages) for messages in chats],
            "texts": [tokenizer.encode(text, add_special_tokens=False, split_special_tokens=True) for text in texts],
        }


if __name__ == "__main__":
    Path(sys.argv[2]).write_text(json.dumps(values(**json.loads(Path(sys.argv[1]).read_text()))))
