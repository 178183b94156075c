/** Servers with OpenAI's chat API: any instruction model, or TranslateGemma. */
import { z } from "zod";
import { InputError } from "../../common/errors.ts";
import { bearer, checkBaseUrl, postJson } from "../../common/post-json.ts";
import { withoutReasoning } from "../../common/reasoning.ts";
import { TransientError } from "../../common/retry.ts";
import { requireKey } from "../../common/secrets.ts";
import { RejectedError } from "../rejected-error.ts";
import type { Translator, TranslatorOptions } from "./translator.ts";

const replySchema = z.object({
  choices: z.array(
    z.object({ message: z.object({ content: z.string().nullish() }), finish_reason: z.string().nullish() }),
  ),
});

/** A key is sent only if its variable is named: the server may be anybody's. */
function chat(
  name: string,
  options: TranslatorOptions,
  model: string | undefined,
  request: (text: string) => object,
): Translator {
  const { from, to, baseUrl, apiKeyVar, signal } = options;
  if (!baseUrl) throw new InputError(`${name} needs --base-url, the address of a server with OpenAI's chat API.`);
  if (!model) throw new InputError(`${name} needs --model-id, the server's name for the model.`);
  const url = `${checkBaseUrl(baseUrl, "--base-url")}/chat/completions`;
  const headers = bearer(apiKeyVar && requireKey(apiKeyVar));
  return {
    identity: [name, model, from.tag, to.tag],
    batchSize: 8,
    oneAtATime: true,
    async translate([text]) {
      const body = { model, ...request(text) };
      const [choice] = (await postJson(url, { body, reply: replySchema, headers, signal })).choices;
      if (["length", "content_filter"].includes(choice?.finish_reason ?? ""))
        throw new RejectedError(`the reply was cut short (${choice.finish_reason}).`);
      const translation = withoutReasoning(choice?.message.content ?? "");
      if (!translation) throw new TransientError("The reply was empty.");
      return [translation];
    },
  };
}

export function openai(options: TranslatorOptions): Translator {
  const task = `Translate the user's message from ${options.from.name} into ${options.to.name}. Reply with the translation alone.`;
  return chat("openai", options, options.modelId, (text) => ({
    messages: [
      { role: "system", content: task },
      { role: "user", content: text },
    ],
  }));
}

/** Its chat template wants the languages in the message, where vLLM passes them on. llama.cpp takes them as arguments. */
export function translategemma(options: TranslatorOptions): Translator {
  const codes = { source_lang_code: options.from.tag, target_lang_code: options.to.tag };
  return chat("translategemma", options, options.modelId ?? "google/translategemma-27b-it", (text) => ({
    messages: [{ role: "user", content: [{ type: "text", ...codes, text }] }],
    chat_template_kwargs: codes,
    temperature: 0,
  }));
}
