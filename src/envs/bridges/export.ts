/** An environment as a Python package that verifiers loads. */
import { cpSync, existsSync, mkdirSync, readdirSync, renameSync, statSync, writeFileSync } from "node:fs";
import { basename, dirname, join, resolve } from "node:path";
import { InputError } from "../../common/errors.ts";
import { makeFolder } from "../../common/files/atomic-file.ts";
import { below } from "../../common/files/paths.ts";
import { removeFolder } from "../../common/processes/command.ts";
import { PYTHON_SOURCE } from "../../common/python/connection.ts";
import { warnOf } from "../../common/warn.ts";
import { unusedInEval } from "../eval/unused-settings.ts";
import { bridgedId, loadEnvironment, locateEnvironment, SHIPPED } from "../load.ts";
import { ENTRY, pyproject, readme, TRAINING_FILE, type Training, trainingConfig } from "./export-files.ts";
import { packTokenbench } from "./export-tarball.ts";
import { splitForExport } from "./swarm/training.ts";

const FORMAT_VERSION = 1;
/** What is hidden may hold keys, and the rest is made anew. */
const LEFT_OUT = /^(\.|node_modules$|__pycache__$)/;

/** Inspect's arguments that may name a file. */
const FILE_IN_ARGUMENT: Record<string, RegExp> = { customrewardfn: /^.*\.py(?=:)/, sandboxconfig: /^.+$/ };

type Json = Record<string, unknown>;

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

/** The package's arguments, and the files that they name, which it must hold. */
function argumentsOf(
  { envId, envArgs }: ExportOptions,
  id: string,
): { envArgs: Json; named: string[]; training: Training } {
  if (id === "swarm") {
    const { notes, ...parts } = splitForExport(envArgs);
    warnOf(notes);
    return { ...parts, named: [] };
  }
  const [moved, named] = [{ ...envArgs }, [] as string[]];
  for (const [key, value] of bridgedId(envId)?.kind === "inspect" ? Object.entries(envArgs) : []) {
    const pattern = FILE_IN_ARGUMENT[key.replaceAll("_", "").toLowerCase()];
    const [file] = (pattern && String(value ?? "").match(pattern)) || [];
    if (!file) continue;
    named.push(inProject(file));
    moved[key] = String(value).replace(file, () => inProject(file));
  }
  return { envArgs: moved, named, training: {} };
}

/** Gives the hidden files that it has left out. */
function copy(from: string, to: string): string[] {
  const hidden: string[] = [];
  const filter = (path: string): boolean => {
    if (path !== from && basename(path).startsWith(".")) hidden.push(path);
    return path === from || !LEFT_OUT.test(basename(path));
  };
  cpSync(from, to, { recursive: true, dereference: true, filter });
  return hidden;
}

/** The package's folder appears whole or not at all. `publish` is whether the arguments ask for it to be published. */
export async function exportEnvironment(options: ExportOptions): Promise<{ folder: string; publish: boolean }> {
  const [{ envId, envDirPath }, { id, files, needs }] = [options, partsOf(options)];
  const { envArgs: env_args, named, training } = argumentsOf(options, id);
  const settings = { env_id: envId, env_args, env_dir_path: envDirPath };
  const { env, unreadArgs } = await loadEnvironment(settings);
  warnOf([
    ...unusedInEval(settings),
    ...[...unreadArgs].map((name) => `${envId} has not read "${name}" of --env-args while loading.`),
    ...(options.name && training.name ? ["environment_name has no effect beside --name."] : []),
  ]);
  if (env.hasGroupRewards)
    throw new InputError(`${envId} scores rollouts as a group, and verifiers scores each alone.`);
  const words =
    id
      .replace(/\/environment\.ts$/, "")
      .replace(/^.*\//, "")
      .replace(/\.(py|m?[jt]s)\b/, "")
      .toLowerCase()
      .match(/[a-z\d]+/g) ?? [];
  const { name = training.name ?? ["tokenbench", ...words].join("-"), output = name } = options;
  if (!/^[a-z][a-z\d]*(-[a-z\d]+)*$/.test(name))
    throw new InputError(`"${name}" cannot be a package's name. Use small letters, digits and "-".`);
  if (existsSync(output) && (!statSync(output).isDirectory() || readdirSync(output).length > 0))
    throw new InputError(`${output} is not empty. Remove it, or choose another --output.`);
  const included = [...files, ...named, ...options.include.map(inProject)];

  const [names, staged] = [
    { name, module: name.replaceAll("-", "_"), version: training.version },
    join(dirname(resolve(output)), `.${basename(output)}.${process.pid}`),
  ];
  const module = join(staged, names.module);
  makeFolder(staged);
  try {
    mkdirSync(join(module, "files"), { recursive: true });
    const hidden = included
      .flatMap((path) => copy(path, join(module, "files", path)))
      .filter((path) => !included.includes(path));
    if (hidden.length > 0)
      warnOf([`hidden files are left out, unless --include names each: ${hidden.slice(0, 10).join(", ")}`]);
    copy(join(PYTHON_SOURCE, "tokenbench_bridge"), join(module, "bridge"));
    await packTokenbench(module);
    const texts = {
      "pyproject.toml": pyproject(names, id, needs),
      "README.md": readme(names),
      [TRAINING_FILE]: trainingConfig(names, training),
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
  return { folder: output, publish: training.publish ?? false };
}
