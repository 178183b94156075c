/** What a model says after it has thought aloud. If its thinking never ends, it has said nothing. */
export function withoutReasoning(reply: string): string {
  const answer = reply.split(/<\/think(?:ing)?>/i).at(-1) ?? "";
  return answer.replace(/<think(?:ing)?>.*$/is, "").trim();
}
