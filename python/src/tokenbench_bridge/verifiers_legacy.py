"""An exported environment as verifiers 0.3 wants it."""

import asyncio
import contextlib
import json
from typing import Any

import verifiers as vf
from datasets import Dataset

from .node_bridge import BridgeError, bridge_for
from .protocol import Json

SESSION, OUTCOME = "tokenbench_session", "tokenbench_outcome"


def reward(state: Any) -> float:
    return float(state.get(OUTCOME, {}).get("reward") or 0)


def reply_of(response: Any) -> Json:
    message, usage = response.message, response.usage
    calls = [
        {"id": call.id, "type": "function", "function": {"name": call.name, "arguments": call.arguments}}
        for call in message.tool_calls or []
    ]
    return {
        "message": {"role": "assistant", "content": message.content, "tool_calls": calls or None},
        "is_truncated": bool(message.is_truncated),
        "input_tokens": usage.prompt_tokens if usage else 0,
        "output_tokens": usage.completion_tokens if usage else 0,
    }


class ExportedRubric(vf.Rubric):
    """Adds the environment's metrics, whose names are not known beforehand."""

    async def score_rollout(self, state: Any) -> None:
        await super().score_rollout(state)
        state["metrics"] |= state.get(OUTCOME, {}).get("metrics", {})

    async def score_group(self, states: list[Any]) -> None:
        await super().score_group(states)
        for state in states:
            state["metrics"] |= state.get(OUTCOME, {}).get("metrics", {})


class ExportedEnvironment(vf.MultiTurnEnv):
    def __init__(self, max_examples: int | None = None, **env_args: Any) -> None:
        def dataset(split: str) -> Dataset:
            tasks = bridge_for(env_args).tasks(split, max_examples)
            return Dataset.from_list(
                [
                    {"question": one["text"], "answer": one["answer"], "info": {"place": json.dumps(one["place"])}}
                    for one in tasks
                ]
            )

        super().__init__(
            dataset=lambda: dataset("train"), eval_dataset=lambda: dataset("eval"), rubric=ExportedRubric([reward])
        )
        self.arguments = env_args
        self.rubric = ExportedRubric([reward])  # Without the counts that verifiers adds, which the environment has.

    async def setup_state(self, state: Any) -> Any:
        try:
            bridge = await asyncio.to_thread(bridge_for, self.arguments)
            state[SESSION] = (
                bridge,
                await bridge.call("start", model=state["model"], **json.loads(state["info"]["place"])),
            )
        except BridgeError as error:
            raise vf.InfraError(str(error)) from error
        return state

    async def step(self, state: Any, **answer: Any) -> Any:
        """The messages of the next request, or none after the last."""
        bridge, session = state[SESSION]
        try:
            step = await bridge.call("step", session=session, **answer)
        except BridgeError as error:
            raise vf.InfraError(str(error)) from error
        if "request" in step:
            state["tool_defs"] = [vf.Tool(**tool["function"]) for tool in step["request"]["tools"]]
            return step["request"]["messages"]
        state[OUTCOME], state["final_env_response"] = step["outcome"], []
        if step["outcome"]["reward"] is None:
            raise vf.InfraError(step["outcome"]["error"])
        return []

    async def get_prompt_messages(self, state: Any) -> Any:
        if state["trajectory"]:
            return await self.step(state, reply=reply_of(state["trajectory"][-1]["response"]))
        state["prompt"] = await self.step(state)
        return state["prompt"]

    async def env_response(self, messages: Any, state: Any, **kwargs: Any) -> Any:
        raise AssertionError("get_prompt_messages never asks for this.")

    @vf.cleanup
    async def close_session(self, state: Any) -> None:
        """If one of verifiers' own limits ended the rollout, what has been done is scored."""
        if SESSION not in state:
            return
        with contextlib.suppress(vf.InfraError, BridgeError):
            if OUTCOME not in state and not state.get("error"):
                await self.step(state, stop=True)
            bridge, session = state[SESSION]
            bridge.send("close", session=session)
        del state[SESSION]
