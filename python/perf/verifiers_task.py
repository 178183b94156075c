"""The task of scripts/eval/environment.ts in verifiers 0.3. Prints the seconds that the evaluation took.

python python/perf/verifiers_task.py <base URL> <examples> <rollouts of each> <folder for the results>
"""

import asyncio
import os
import sys
import time
from pathlib import Path
from typing import Any

import verifiers as vf
from datasets import Dataset


class ExplosionError(Exception):
    pass


def add(a: int, b: int) -> int:
    """Adds."""
    return a + b


def divide(a: int, b: int) -> int:
    """Divides."""
    return a // b


def explode() -> str:
    """Fails."""
    raise ExplosionError


def correct(parser: Any, completion: Any, answer: str) -> float:
    return float(parser.parse_answer(completion) == answer)


def brief(completion: Any) -> float:
    return 1 / (1 + len(completion))


async def main(url: str, examples: int, rollouts: int, folder: Path) -> None:
    env = vf.ToolEnv(
        dataset=Dataset.from_list([{"question": f"What follows {n}?", "answer": str(n + 1)} for n in range(examples)]),
        tools=[add, divide, explode],
        rubric=vf.Rubric(funcs=[correct, brief], weights=[1.0, 0.5]),
        max_turns=3,
        stop_errors=[ExplosionError],
    )
    os.environ["SCRIPTED_KEY"] = "EMPTY"
    client = vf.ClientConfig(api_base_url=url, api_key_var="SCRIPTED_KEY")
    began = time.perf_counter()
    await env.evaluate(
        client, "scripted", rollouts_per_example=rollouts, max_concurrent=32, save_results=True, results_path=folder
    )
    print(time.perf_counter() - began)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]), Path(sys.argv[4])))
