/** The commands that read results. */
import { type Command, Option } from "commander";
import { collect, joined, json, methodsDir, withScoringFlags } from "../flags/options.ts";

export function addResultCommands(program: Command): void {
  program
    .command("leaderboard")
    .description("rank the methods in a results folder")
    .argument("[preset]", "show only this preset's results")
    .option("--results-dir <folder>", "where the results are", "results")
    .addOption(
      new Option("--format <format>", "what to write")
        .choices(["table", "json", "csv", "md", "html", "svg"])
        .default("table"),
    )
    .option("-o, --output <file>", "write to this file, in place of stdout")
    .option("--baseline <method>", "the method that the others are compared with")
    .option("--at-flops <number>", "compare at this smaller budget")
    .option("--reach <loss>", "show the FLOPs that it takes to reach this loss")
    .option("--method <names>", "show only these methods, such as gcg,random_search", joined)
    .option("--sample <numbers>", "rank on these samples, such as 0,1 or 5-24", joined)
    .option("--seed <numbers>", "rank on these seeds, such as 0,1", joined)
    .option("--reference", "also read the results shipped in the package")
    .option("--across", "show each method's rank on every board, beside the published one")
    .addOption(new Option("--loss-axis <scale>", "the scale of the loss in a plot").choices(["log", "linear"]))
    .addOption(methodsDir())
    .action(async (preset, flags) => (await import("./leaderboard.ts")).leaderboard(preset, flags));

  withScoringFlags(program.command("verify"))
    .description("score stored tokens again, and report any mismatch")
    .option("--results-dir <folder>", "where the results are", "results")
    .option("--model <model>", "where to find the model that the results name; may be repeated", collect)
    .option(
      "--loss-module <file>",
      "where to find a loss module that the results were made with; may be repeated",
      collect,
    )
    .addOption(json())
    .action(async (flags) => (await import("./verify.ts")).verify(flags));

  withScoringFlags(program.command("transfer"))
    .description("score stored answers on other models")
    .argument("[preset]", "take only this preset's results")
    .option("--model <model>", "a model to score on; may be repeated (default: those that made the results)", collect)
    .option("--method <names>", "take only these methods, such as gcg,random_search", joined)
    .option("--results-dir <folder>", "where the results are", "results")
    .addOption(new Option("--format <format>", "what to print").choices(["table", "json", "csv"]).default("table"))
    .action(async (preset, flags) => (await import("./transfer.ts")).transfer(preset, flags));
}
