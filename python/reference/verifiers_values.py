"""Prints what the parsers of verifiers 0.3 make of some replies, and the fields that its stored results must have.

python python/reference/verifiers_values.py > test/fixtures/expected/verifiers.json
"""

import json

import verifiers as vf
from verifiers.legacy.types import GenerateMetadata, RolloutOutput

TEXTS = [
    "<think>hm</think>\n<answer> 42 </answer>",
    "<think>hm</think><code>x</code> and more",
    "Sure. <answer>1\n2</answer>",
    "<think>never ends <answer>3",
    "<think>a</think><think>b</think>c",
    "<think>only</think>",
    "plain",
]

if __name__ == "__main__":
    xml, think = vf.XMLParser(["think", ("answer", "code")]), vf.ThinkParser()
    completions = [[{"role": "assistant", "content": text}] for text in TEXTS]
    parsers = [
        {
            "text": completion[0]["content"],
            "xml": xml.parse_answer(completion),
            "xml_format": xml.get_format_reward_func()(completion),
            "think": think.parse_answer(completion),
            "think_format": think.get_format_reward_func()(completion),
        }
        for completion in completions
    ]
    output = [name for name in RolloutOutput.__annotations__ if name != "trajectory"]
    metadata = [name for name, kind in GenerateMetadata.__annotations__.items() if "NotRequired" not in str(kind)]
    print(json.dumps({"parsers": parsers, "output_fields": output, "metadata_fields": metadata}, indent=1))
