import { compileTemplate } from "./jinja/template.ts";
import { asDict, asText, type Callable, fromJson, named, str } from "./jinja/values.ts";

/** The `strftime` codes of midnight on 26 July 2024. Templates see this as now, so a task is the same on every day. */
const NOW: Record<string, string> = {
  Y: "2024",
  y: "24",
  m: "07",
  "-m": "7",
  B: "July",
  b: "Jul",
  d: "26",
  "-d": "26",
  A: "Friday",
  a: "Fri",
  H: "00",
  M: "00",
  S: "00",
  "%": "%",
};

function fixedTime(format: string): string {
  return format.replace(/%(-?.)/g, (whole, code) => {
    if (code in NOW) return NOW[code];
    throw new Error(`strftime_now does not support ${whole}.`);
  });
}

const FUNCTIONS: Record<string, Callable> = {
  strftime_now: named(["format"], (format) => fixedTime(asText(format))),
  raise_exception: named(["message"], (message) => {
    throw new Error(str(message));
  }),
};

/** A Jinja chat template, as a function of its variables, in the surroundings that transformers gives it. */
export function compileChatTemplate(source: string): (variables: Record<string, unknown>) => string {
  const template = compileTemplate(source);
  return ({ tools = null, documents = null, ...variables }) =>
    template(asDict(fromJson({ ...FUNCTIONS, ...variables, tools, documents })));
}
