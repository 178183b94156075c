/** The copy of tokenbench that an exported environment installs, and runs from source. */
import { cpSync, existsSync, renameSync } from "node:fs";
import { join, resolve } from "node:path";
import { MANIFEST } from "../../common/package/manifest.ts";
import { PACKAGE_ROOT } from "../../common/package/root.ts";
import { inTemporaryFolder, runCommand } from "../../common/processes/command.ts";

/** No environment reads the results, and in a clone some are the user's own. */
const PARTS = ["package.json", "LICENSE", ...MANIFEST.files.filter((path) => path !== "results")];

/** It packs a copy, since npm 10 runs `prepare` in spite of --ignore-scripts, which would leave a build in a clone. */
export function packTokenbench(folder: string): Promise<void> {
  return inTemporaryFolder(async (cwd) => {
    for (const path of PARTS.filter((path) => existsSync(join(PACKAGE_ROOT, path))))
      cpSync(join(PACKAGE_ROOT, path), join(cwd, path), { recursive: true });
    const pack = ["npm", "pack", "--ignore-scripts", "--silent", "--pack-destination", resolve(folder)];
    const tarball = (await runCommand(pack, { cwd, install: "It comes with Node." })).trim();
    renameSync(join(folder, tarball), join(folder, "tokenbench.tgz"));
  });
}
