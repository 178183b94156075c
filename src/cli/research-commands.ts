/** The flags of `bench research`. Like the other commands, its code loads only when it runs. */
import type { Command } from "commander";
import { collect, joined, json } from "./options.ts";

const load = (): Promise<typeof import("./research.ts")> => import("./research.ts");

export function addResearchCommands(research: Command): void {
  const onRun = (name: string, description: string): Command =>
    research.command(name).description(description).option("--run <code>", "the research run, if there are several");

  research
    .command("init")
    .description("freeze a task, and score the baseline on it")
    .argument("<code>", "a short name for the run, such as jan05")
    .option("--goal <text>", "what the agent should aim for")
    .option("--preset <preset>", "the training preset", "random_train")
    .option("--baseline <method>", "the first champion", "gcg")
    .option("--validation <preset>", "the sealed targets and the tuned baselines (default: by the preset's name)")
    .option("--second-model <model>", "where the champion is checked at the end (default: tiny-qwen)")
    .option("--pairs <number>", "fresh pairs in a duel, from 6 to 20 (default: 12)")
    .option("--run-seconds <number>", "the time limit of a run (default: ten times the baseline's)")
    .option("--sample <numbers>", "the training samples", joined)
    .option("--max-flops <number>", "the budget of each run")
    .option("--model <model>", "as for run")
    .option("--set <key=value>", "override any preset value; may be repeated", collect)
    .action(async (code, flags) => (await load()).init(code, flags));

  onRun("status", "show the state of the search in a page")
    .addOption(json())
    .action(async (flags) => (await load()).status(flags));

  onRun("new", "write the run's next method folder")
    .option("--from <method>", "the method to extend (default: the champion)")
    .action(async (flags) => (await load()).create(flags));

  onRun("trial", "score a method, and promote it if it beats the champion on fresh targets")
    .argument("<method>", "its name")
    .option("--idea <text>", "for the ledger (default: the first paragraph of its README)")
    .option("--parent <method>", "for the ledger (default: the method that it extends)")
    .action(async (method, flags) => (await load()).trial(method, flags));

  onRun("loop", "drive an agent unattended")
    .option(
      "--agent <command>",
      'a shell command that reads its task on stdin, or "builtin"',
      "claude -p --permission-mode acceptEdits",
    )
    .option("--iterations <number>", "stop when the run has this many trials", "20")
    .option("--total-flops <number>", "keep the whole run within this many FLOPs")
    .option("--seconds <number>", "start no iteration after this long")
    .option("--agent-seconds <number>", "the agent's time in each iteration", "1800")
    .action(async (flags) => (await load()).loop(flags));

  onRun("finish", "end the search, and score the champion on the validation targets").action(async (flags) =>
    (await load()).finish(flags),
  );

  onRun("report", "write a page with the lineage and the loss by iteration")
    .option("-o, --output <file>", "where it goes (default: research/<code>/report.html)")
    .action(async (flags) => (await load()).report(flags));
}
