"""Between Inspect's messages and the protocol's, which are those of OpenAI's chat API."""

import json
from typing import Any

from inspect_ai.model import ChatMessage, ChatMessageAssistant, ChatMessageTool, GenerateConfig, ModelOutput, ModelUsage
from inspect_ai.tool import ToolCall, ToolChoice, ToolInfo

from .protocol import Json


def part_to_json(part: Any) -> Json:
    if part.type == "image":
        return {"type": "image_url", "image_url": {"url": part.image}}
    return {"type": "text", "text": part.text if part.type == "text" else f"[{part.type}]"}


def message_to_json(message: ChatMessage) -> Json:
    if isinstance(message, ChatMessageAssistant):
        calls = [
            {
                "id": call.id,
                "type": "function",
                "function": {"name": call.function, "arguments": json.dumps(call.arguments)},
            }
            for call in message.tool_calls or []
        ]
        return {"role": "assistant", "content": message.text, "tool_calls": calls or None}
    content = message.content if isinstance(message.content, str) else [part_to_json(part) for part in message.content]
    if isinstance(message, ChatMessageTool):
        shown = f"Error: {message.error.message}" if message.error else content
        return {"role": "tool", "tool_call_id": message.tool_call_id, "content": shown}
    return {"role": message.role, "content": content}


def request_to_json(
    messages: list[ChatMessage], tools: list[ToolInfo], choice: ToolChoice, config: GenerateConfig
) -> Json:
    sampling = config.model_dump(include={"max_tokens", "temperature", "top_p", "seed"}, exclude_none=True)
    if config.stop_seqs:
        sampling["stop"] = config.stop_seqs
    if tools and isinstance(choice, str) and choice != "auto":
        sampling["tool_choice"] = "required" if choice == "any" else choice
    elif tools and not isinstance(choice, str):
        sampling["tool_choice"] = {"type": "function", "function": {"name": choice.name}}
    functions = [tool.model_dump(include={"name", "description", "parameters"}, exclude_none=True) for tool in tools]
    return {
        "messages": [message_to_json(message) for message in messages],
        "tools": [{"type": "function", "function": function} for function in functions],
        "sampling": sampling,
    }


def call_from_json(call: Json) -> ToolCall:
    name = call["function"]["name"]
    try:
        return ToolCall(call["id"], name, {**json.loads(call["function"]["arguments"] or "{}")})
    except (ValueError, TypeError, RecursionError):
        return ToolCall(call["id"], name, {}, parse_error="The arguments are not a JSON object.")


def output_from_json(reply: Json) -> ModelOutput:
    calls = [call_from_json(call) for call in reply["message"].get("tool_calls") or []]
    message = ChatMessageAssistant(
        content=reply["message"]["content"] or "", tool_calls=calls or None, source="generate"
    )
    output = ModelOutput.from_message(
        message, "max_tokens" if reply["is_truncated"] else "tool_calls" if calls else "stop"
    )
    read, written = reply["input_tokens"], reply["output_tokens"]
    output.usage = ModelUsage(input_tokens=read, output_tokens=written, total_tokens=read + written)
    return output
