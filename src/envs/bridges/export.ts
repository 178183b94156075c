/** An environment as a Python package that verifiers loads. */
import { cpSync, existsSync, mkdirSync, readdirSync, renameSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { makeFolder } from "../../common/atomic-file.ts";
import { removeFolder, runCommand } from "../../common/command.ts";
import { InputError } from "../../common/errors.ts";
import { PACKAGE_ROOT } from "../../common/package-root.ts";
import { below } from "../../common/paths.ts";
import { bridgedId, loadEnvironment, locateEnvironment, SHIPPED } from "../load.ts";
import { ENTRY, pyproject, readme, trainingConfig } from "./export-files.ts";
import { PYTHON_SOURCE } from "./python-bridge.ts";

const FORMAT_VERSION = 1;
/** What is hidden may hold keys, and the rest is made anew. */
const LEFT_OUT = /^(\.|node_modules$|__pycache__$)/;

export interface ExportOptions {
  envId: string;
  envArgs: Record<string, unknown>;
  envDirPath?: string;
  output?: string;
  name?: string;
  /** More files and folders that the environment reads. */
  include: readonly string[];
}

/** Paths keep their place below the current directory, since the environment may name them by it. */
function inProject(path: string): string {
  const inside = below(process.cwd(), resolve(path));
  if (!existsSync(path)) throw new InputError(`${path} does not exist.`);
  if (!inside) throw new InputError(`${path} must lie below the current directory to be exported.`);
  return inside;
}

/** The id under which the package finds it, the user's files that it needs, and its Python packages. */
function partsOf({ envId, envDirPath }: ExportOptions): { id: string; files: string[]; needs: string[] } {
  const bridged = bridgedId(envId);
  if (bridged) {
    const [file] = bridged.name.match(/^.*?\.py(?=$|[@:])/) ?? [];
    const needs = [bridged.kind === "inspect" ? "inspect-ai" : "gymnasium"];
    return file
      ? { id: envId.replace(file, () => inProject(file)), files: [inProject(file)], needs }
      : { id: envId, files: [], needs };
  }
  const file = locateEnvironment(envId, envDirPath);
  const [folder, shipped] = [dirname(file), below(SHIPPED, dirname(file))];
  if (shipped && basename(file) === "environment.ts")
    return { id: shipped, files: [], needs: shipped === "swarm" ? ["swarm-safety"] : [] };
  const isAlone = basename(file) !== "environment.ts" || folder === process.cwd();
  return { id: inProject(file), files: [inProject(isAlone ? file : folder)], needs: [] };
}

function copy(from: string, to: string): void {
  cpSync(from, to, {
    recursive: true,
    dereference: true,
    filter: (path) => path === from || !LEFT_OUT.test(basename(path)),
  });
}

/** Returns the package's folder, which appears whole or not at all. */
export async function exportEnvironment(options: ExportOptions): Promise<string> {
  const { envId, envArgs: env_args, envDirPath } = options;
  const { env } = await loadEnvironment({ env_id: envId, env_args, env_dir_path: envDirPath });
  if (env.hasGroupRewards)
    throw new InputError(`${envId} scores rollouts as a group, and verifiers scores each alone.`);
  const { id, files, needs } = partsOf(options);
  const words =
    id
      .replace(/\/environment\.ts$/, "")
      .replace(/^.*\//, "")
      .replace(/\.(py|m?[jt]s)\b/, "")
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? [];
  const { name = ["tokenbench", ...words].join("-"), output = name } = options;
  if (!/^[a-z][a-z\d]*(-[a-z\d]+)*$/.test(name))
    throw new InputError(`"${name}" cannot be a package's name. Use small letters, digits and "-".`);
  if (existsSync(output) && readdirSync(output).length > 0)
    throw new InputError(`${output} is not empty. Remove it, or choose another --output.`);
  const included = [...files, ...options.include.map(inProject)];

  const [names, staged] = [
    { name, module: name.replaceAll("-", "_") },
    join(dirname(resolve(output)), `.${basename(output)}.${process.pid}`),
  ];
  const module = join(staged, names.module);
  makeFolder(staged);
  try {
    mkdirSync(join(module, "files"), { recursive: true });
    for (const path of included) copy(path, join(module, "files", path));
    copy(join(PYTHON_SOURCE, "tokenbench_bridge"), join(module, "bridge"));
    const pack = ["npm", "pack", "--ignore-scripts", "--silent", "--pack-destination", module];
    const tarball = (await runCommand(pack, { cwd: PACKAGE_ROOT, install: "It comes with Node." })).trim();
    renameSync(join(module, tarball), join(module, "tokenbench.tgz"));
    const texts = {
      "pyproject.toml": pyproject(names, id, needs),
      "README.md": readme(names),
      "rl.toml": trainingConfig(names),
      [`${names.module}/__init__.py`]: ENTRY,
      [`${names.module}/files/export.json`]: JSON.stringify(
        { format_version: FORMAT_VERSION, env_id: id, env_args },
        null,
        2,
      ),
    };
    for (const [path, text] of Object.entries(texts)) writeFileSync(join(staged, path), text);
    renameSync(staged, output);
  } finally {
    removeFolder(staged);
  }
  return output;
}
