/**
 * Requests to the hub, through @huggingface/hub. Its own cache writer is not used: that shares one temporary file
 * between processes, verifies nothing, writes no refs and files each download under the commit that last changed it.
 */
import { listFiles, modelInfo } from "@huggingface/hub";
import { z } from "zod";
import { codeOf } from "../../common/errors.ts";
import { COMMIT, type RemoteFile } from "./cache.ts";
import { HubError, refusalError, unreachableError } from "./errors.ts";
import type { HubId } from "./hub-id.ts";
import { hubEndpoint, hubToken, timeoutSeconds } from "./settings.ts";

/** A hash names a file in the cache. Asterisks pass, so that a listing with masked hashes leads to "is gated". */
const hash = z.string().regex(/^[0-9a-f*]{40,64}$/);
const entrySchema = z.object({
  path: z.string(),
  size: z.int().nonnegative(),
  oid: hash,
  lfs: z.object({ oid: hash }).nullish(),
});

export class HubClient {
  private readonly endpoint = hubEndpoint();
  private readonly token = hubToken();

  constructor(
    private readonly id: HubId,
    private readonly signal?: AbortSignal,
  ) {}

  /** The commit that the revision stands for now, and its files. */
  async list(): Promise<{ commit: string; files: RemoteFile[] }> {
    const { repo, revision, file } = this.id;
    try {
      const { sha } = await modelInfo({ ...this.access(), name: repo, revision, additionalFields: ["sha"] });
      const commit = z.string().regex(COMMIT).parse(sha);
      const files: RemoteFile[] = [];
      for await (const entry of listFiles({
        ...this.access(),
        repo,
        revision: commit,
        recursive: file?.includes("/"),
      })) {
        if (entry.type !== "file") continue;
        const { path, size, oid, lfs } = entrySchema.parse(entry);
        files.push({ path, size, hash: lfs?.oid ?? oid });
      }
      return { commit, files };
    } catch (error) {
      throw this.explain(error, "its answer is not a hub's");
    }
  }

  /** The library would first ask for a range and its ETag, which some mirrors leave out. The listing has the hash. */
  async *read(commit: string, path: string): AsyncGenerator<Uint8Array> {
    try {
      const place = path.split("/").map(encodeURIComponent).join("/");
      yield* (await this.request(`${this.endpoint}/${this.id.repo}/resolve/${commit}/${place}`)).body ?? [];
    } catch (error) {
      throw this.explain(error, `the download of ${path} broke off`);
    }
  }

  private access(): { hubUrl: string; fetch: typeof fetch } {
    return { hubUrl: this.endpoint, fetch: (url, init) => this.request(String(url), init) };
  }

  /**
   * The library never gets the token, since it would pass it on to a CDN. We add it for the hub's own origin, and
   * fetch drops it when a redirect leaves that.
   */
  private async request(url: string, init?: RequestInit): Promise<Response> {
    const headers = new Headers(init?.headers);
    if (this.token && new URL(url).origin === new URL(this.endpoint).origin) {
      headers.set("Authorization", `Bearer ${this.token}`);
    }
    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), 1000 * timeoutSeconds());
    try {
      const signal = this.signal ? AbortSignal.any([this.signal, deadline.signal]) : deadline.signal;
      const response = await fetch(url, { ...init, headers, signal });
      if (response.ok) return response;
      await response.body?.cancel();
      throw refusalError(response, this.id, this.endpoint, this.token !== undefined);
    } catch (error) {
      const cause = codeOf((error as Error).cause) ?? "no connection";
      throw this.explain(error, deadline.signal.aborted ? `no answer in ${timeoutSeconds()} s` : cause);
    } finally {
      clearTimeout(timer);
    }
  }

  private explain(error: unknown, cause: string): unknown {
    if (this.signal?.aborted) return this.signal.reason;
    return error instanceof HubError ? error : unreachableError(this.id, this.endpoint, cause);
  }
}
