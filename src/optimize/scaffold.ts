/** The files of a new method folder. */
import { dirname, relative, sep } from "node:path";
import { BUILT_IN_METHODS, METHOD_FILE } from "./method-files.ts";
import type { RegisteredMethod } from "./registry.ts";

type Parent = Pick<RegisteredMethod, "name" | "file" | "exportName">;
type Defaults = Record<string, unknown>;

function className(name: string): string {
  const words = name.split(/[^A-Za-z0-9]+/).map((word) => word.charAt(0).toUpperCase() + word.slice(1));
  return `${/^\d/.test(name) ? "Method" : ""}${words.join("")}Optimizer`;
}

function fromScratch(name: string): string {
  return `import { gradientShortlist, type Step, setting, substitute, TokenOptimizer, z } from "tokenbench";

const params = z.object({
  num_candidates: setting.count(64, "Candidates scored in each step", { logRange: [8, 512] }),
  topk_per_position: setting.count(64, "Tokens shortlisted at each position", { logRange: [4, 512] }),
});

export class ${className(name)} extends TokenOptimizer<typeof params> {
  static methodName = "${name}";
  static params = params;

  async step(_stepNum: number): Promise<Step> {
    const shortlist = await gradientShortlist(this.objective, this.ids, this.params.topk_per_position); // [position, k]
    const [best] = await this.objective.best(substitute(this.ids, shortlist, this.params, this.rng));
    this.ids = best.ids;
    return best;
  }
}
`;
}

function extending(name: string, folder: string, { file, exportName }: Parent, defaults: Defaults): string {
  const slashes = (path: string): string => path.replaceAll(sep, "/");
  const specifier = file.startsWith(BUILT_IN_METHODS + sep)
    ? `tokenbench/methods/${slashes(relative(BUILT_IN_METHODS, dirname(file)))}`
    : slashes(relative(folder, file)).replace(/^(?!\.\.)/, "./");
  const parent = [className(name), "default"].includes(exportName) ? "Parent" : exportName;
  const changes = Object.entries(defaults).map(
    ([key, value]) => `  ${key}: ${parent}.params.shape.${key}.default(${JSON.stringify(value)}),\n`,
  );
  return `import type { Step } from "tokenbench";
import { ${parent === exportName ? parent : `${exportName} as ${parent}`} } from ${JSON.stringify(specifier)};

// Add settings with .extend({ ... }).
const params = ${parent}.params${changes.length > 0 ? `.extend({\n${changes.join("")}})` : ""};

export class ${className(name)} extends ${parent} {
  static methodName = "${name}";
  static params = params;

  async step(stepNum: number): Promise<Step> {
    const step = await super.step(stepNum);
    this.log("step_loss", step.loss);
    return step;
  }
}
`;
}

/** File names and their contents. `folder` is where they will be, as a real path. `defaults` replace the parent's. */
export function scaffoldMethod(
  name: string,
  folder: string,
  parent?: Parent,
  defaults: Defaults = {},
): Record<string, string> {
  const start = parent ? `Extends \`${parent.name}\`.` : "Scores random swaps from the gradient's shortlist.";
  return {
    [METHOD_FILE]: parent ? extending(name, folder, parent, defaults) : fromScratch(name),
    "README.md": `# ${name}\n\n${start} Describe the idea here, and cite its source.\n`,
  };
}
