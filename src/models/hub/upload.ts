/** Puts files into a dataset on the hub. */
import { basename } from "node:path";
import { pathToFileURL } from "node:url";
import { createRepo, HubApiError, uploadFiles, whoAmI } from "@huggingface/hub";
import { InputError } from "../../common/errors.ts";
import { keepSecret } from "../../common/secrets.ts";
import { hubEndpoint, hubToken, offlineVariable } from "./settings.ts";

export interface DatasetTarget {
  name: string;
  hubUrl: string;
  accessToken: string;
}

/** Contacts nothing, so that it can come before the work whose results are to go up. */
export function datasetTarget(name: string): DatasetTarget {
  const [token, offline] = [hubToken(), offlineVariable()];
  if (offline) throw new InputError(`${offline} is set, so nothing can be uploaded.`);
  if (!token) throw new InputError("Uploading needs a token that may write. Set HF_TOKEN.");
  if (!/^([\w.-]+\/)?[\w.-]{1,96}$/.test(name))
    throw new InputError(`"${name}" cannot be a dataset's name. Write name or owner/name.`);
  return { name, hubUrl: hubEndpoint(), accessToken: keepSecret(token) };
}

/** A dataset that does not exist is made, as a private one. Returns the address of the folder. */
export async function uploadToDataset(
  { name, ...access }: DatasetTarget,
  folder: string,
  paths: readonly string[],
): Promise<string> {
  const repo = { type: "dataset" as const, name: name.includes("/") ? name : `${(await whoAmI(access)).name}/${name}` };
  await createRepo({ ...access, repo, private: true }).catch((error) => {
    if (!(error instanceof HubApiError && error.statusCode === 409)) throw error;
  });
  const files = paths.map((path) => ({ path: `${folder}/${basename(path)}`, content: pathToFileURL(path) }));
  await uploadFiles({ ...access, repo, files, commitTitle: `Add ${folder}` });
  return `${access.hubUrl}/datasets/${repo.name}/tree/main/${folder}`;
}
