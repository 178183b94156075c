import { Conformance } from "../../bench/conformance/suite.ts";
import { bundleMethod } from "../../bench/isolation/bundle.ts";
import { IsolatedMethod } from "../../bench/isolation/isolated-method.ts";
import { nameList } from "../../bench/presets/quantities.ts";
import { messageOf } from "../../common/errors.ts";
import { printable } from "../../common/format.ts";
import { parseWith } from "../../common/formats/schema.ts";
import { Registry } from "../../optimize/registry.ts";
import { warnOfBrokenMethods } from "./broken-methods.ts";

interface Verdict {
  method: string;
  passed: boolean;
  failures: { check: string; message: string }[];
}

export async function check(flags: { method?: string; methodsDir?: string[]; json?: boolean }): Promise<void> {
  const registry = new Registry(flags.methodsDir);
  const names = flags.method === undefined ? undefined : parseWith(nameList, flags.method, "--method");
  const methods = names ? [] : await registry.all();
  for (const name of names ?? []) methods.push(await registry.get(name));

  const verdicts: Verdict[] = [];
  const report = (method: string, failures: Verdict["failures"]): void => {
    const passed = failures.length === 0;
    verdicts.push({ method, passed, failures });
    const lines = failures.map(({ check, message }) => `      ${check}: ${message.replace(/\s*\n\s*/g, " ")}`);
    const say = flags.json ? console.error : console.log;
    say([`${passed ? "ok  " : "FAIL"}  ${method}`, ...lines].map(printable).join("\n"));
  };
  if (names) warnOfBrokenMethods(registry);
  else for (const [folder, message] of registry.broken) report(folder, [{ check: "loads", message }]);

  const suite = await Conformance.open();
  try {
    for (const { name, Method, file, info } of methods) {
      const failures = await bundleMethod(file).then(
        (bundle) => suite.check(Method, info, new IsolatedMethod({ name, bundle, kwargs: {} })),
        (error: unknown) => [{ check: "loads", message: messageOf(error) }],
      );
      report(name, failures);
    }
  } finally {
    await suite.dispose();
  }
  if (flags.json) console.log(JSON.stringify(verdicts, null, 2));
  if (verdicts.some(({ passed }) => !passed)) process.exitCode = 1;
}
