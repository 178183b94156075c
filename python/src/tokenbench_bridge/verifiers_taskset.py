"""An exported environment as a taskset and a harness of verifiers 0.4."""

import asyncio
import contextlib
from collections.abc import Iterator
from typing import Any, Literal

import verifiers.v1 as vf
from openai import APIStatusError, AsyncOpenAI
from verifiers.v1.envs.single_agent.env import SingleAgentEnvConfig

from .node_bridge import BridgeError, bridge_for
from .protocol import Json


class ExportedData(vf.TaskData):
    """It says where its task is, since the process that plays it need not be the one that loaded it."""

    env_args: Json
    place: Json
    answer: str


class ExportedTask(vf.Task[ExportedData]):
    @vf.reward
    async def reward(self, trace: vf.Trace) -> float:
        return float(trace.info["tokenbench"]["reward"])


class ExportedConfig(vf.TasksetConfig):
    env_args: Json = {}
    """Arguments of the environment, over those that it was exported with."""
    split: Literal["train", "eval"] = "train"
    max_examples: int | None = None


class ExportedTaskset(vf.Taskset[ExportedTask, ExportedConfig]):
    def load(self) -> Iterator[ExportedTask]:
        config = self.config
        for task in bridge_for(config.env_args).tasks(config.split, config.max_examples):
            data = ExportedData(
                id=str(task["id"]),
                prompt=task["text"],
                env_args=config.env_args,
                place=task["place"],
                answer=task["answer"],
            )
            yield ExportedTask(data, config.task)


async def ask(client: AsyncOpenAI, model: str, request: Json) -> Json:
    body = {"messages": request["messages"], **({"tools": request["tools"]} if request["tools"] else {})}
    completion = await client.chat.completions.create(model=model, extra_body=request["sampling"], **body)
    choice, usage = completion.choices[0], completion.usage
    return {
        "message": choice.message.model_dump(exclude_none=True),
        "is_truncated": choice.finish_reason == "length",
        "input_tokens": usage.prompt_tokens if usage else 0,
        "output_tokens": usage.completion_tokens if usage else 0,
    }


class ExportedHarness(vf.Harness[vf.HarnessConfig]):
    """Node plays the rollout, and each of its calls to the model goes through verifiers."""

    NEEDS_CONTAINER = False
    EXECUTES_CODE = False  # Nothing runs in verifiers' runtime. An environment has sandboxes of its own.

    async def launch(
        self, ctx: Any, trace: vf.Trace, runtime: Any, endpoint: str, secret: str, mcp_urls: dict[str, str], data: Any
    ) -> Any:
        bridge = await asyncio.to_thread(bridge_for, data.env_args)
        session = await bridge.call("start", model=ctx.model, **data.place)
        try:
            async with AsyncOpenAI(base_url=endpoint, api_key=secret, max_retries=0, timeout=None) as client:
                step = await bridge.call("step", session=session)
                while "request" in step:
                    try:
                        answer: Json = {"reply": await ask(client, ctx.model, step["request"])}
                    except APIStatusError:
                        if trace.stop_condition is None:
                            raise
                        answer = {"stop": True}  # One of verifiers' own limits. What has been done is scored.
                    step = await bridge.call("step", session=session, **answer)
        finally:
            with contextlib.suppress(BridgeError):
                bridge.send("close", session=session)
        outcome = step["outcome"]
        if outcome["reward"] is None:
            raise BridgeError(outcome["error"])
        trace.info["tokenbench"] = {key: outcome[key] for key in ("reward", "stop_condition")}
        trace.record_metrics(outcome["metrics"])
        return vf.ProgramResult(exit_code=0, stdout="", stderr="")


class ExportedEnvConfig(SingleAgentEnvConfig):
    agent: vf.AgentConfig = vf.AgentConfig(runtime=vf.SubprocessConfig())


class ExportedEnv(vf.Env[ExportedEnvConfig]):
    async def run(self, task: vf.Task, agents: vf.Agents) -> None:
        await agents.agent.run(task)
