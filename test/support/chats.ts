/** Conversations on which chat templates are compared with transformers. */
const system = (content: unknown) => ({ role: "system", content });
const user = (content: unknown) => ({ role: "user", content });
const assistant = (content: unknown, more = {}) => ({ role: "assistant", content, ...more });

const TOOLS = [
  {
    name: "weather",
    description: `Tomorrow's "weather" <here> & in Zürich 🌦\nSecond line.`,
    parameters: {
      type: "object",
      properties: {
        city: { type: "string", description: "A name", enum: ["Oslo", "L'Aquila"] },
        days: { type: "integer", description: "How many", default: 3, minimum: 1e-7 },
        exact: { type: ["boolean", "null"], default: null, nullable: true },
        Hours: { type: "array", description: "", items: { type: "number" }, default: [0.5, 2] },
        at: { type: "object", properties: { x: { type: "number" } }, required: ["x"], additionalProperties: false },
      },
      required: ["city"],
    },
  },
  { name: "time", description: "", parameters: { type: "object", properties: {} } },
].map((tool) => ({ type: "function", function: tool }));

const ARGUMENTS = { city: "L'Aquila ☀", days: 2, exact: true, Hours: [0.5, null], at: { x: 1.5 } };
const calling = (content: unknown, given: unknown) => [
  user("Rain?"),
  assistant(content, {
    tool_calls: [{ id: "call12345", type: "function", function: { name: "weather", arguments: given } }],
  }),
  { role: "tool", tool_call_id: "call12345", name: "weather", content: '{"rain": false}' },
];

/** White space to both languages, to Python alone, and to JavaScript alone. */
const EDGES = [" ", "\n\n", "\t\r\n\u00a0\u3000", "\x1c\x85", "\ufeff", " \u200b "];
const TURNS = [user("Hi"), assistant("Hello."), user("And you?")];

const CONVERSATIONS: Record<string, unknown>[] = [
  ...[
    [user("Hi")],
    [user("")],
    [system("Be brief."), user("Hi")],
    [system(""), user("Hi")],
    [system("Be brief. /no_think"), ...TURNS],
    TURNS,
    TURNS.slice(0, 2),
    [user("Hi"), assistant("")],
    [user("Hi"), user("Again"), system("Late.")],
    [user("😀 ΟΔΟΣ ß {{ x }} {% y %} $& \\n '\" <b> \0"), assistant("😀")],
    [user("Hi"), assistant("<think>\n Hm. \n</think>\n\n Hello."), user("More"), assistant("<think>a</think> b")],
    [user("Hi"), assistant("Hello.", { thinking: "\n Hm. \n", reasoning_content: "\n Hm. \n" })],
    [system([{ type: "text", text: "Be brief." }]), user([{ type: "text", text: " Hi " }, { type: "image" }])],
    ...EDGES.map((edge) => [system, user, assistant].map((turn) => turn(`${edge}a${edge}b${edge}`))),
  ].map((messages) => ({ messages })),
  { messages: TURNS, enable_thinking: false, thinking: false },
  { messages: TURNS, enable_thinking: true, thinking: true, reasoning_effort: "high" },
  { messages: TURNS, documents: [{ title: "Rain", text: "It's wet." }] },
  { messages: TURNS, tools: [] },
  { messages: TURNS, tools: TOOLS },
  { messages: [system("Be brief."), user("Hi")], tools: TOOLS },
  { messages: calling("", ARGUMENTS), tools: TOOLS },
  { messages: [...calling(undefined, JSON.stringify(ARGUMENTS)), assistant("No.")], tools: TOOLS },
];

/** The variables of each rendering. */
export const CHATS = CONVERSATIONS.flatMap((chat) =>
  [true, false].map((add_generation_prompt) => ({
    bos_token: "<s>",
    eos_token: "</s>",
    ...chat,
    add_generation_prompt,
  })),
);
