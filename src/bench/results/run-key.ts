/** What a result knows its method by. */
export interface MethodIdentity {
  readonly name: string;
  /** Its settings, with the defaults filled in. */
  readonly params: Record<string, unknown>;
  readonly sourceHash: string;
  /** The hash that tokenbench 0.1.0 gave the source, under which its results and unfinished work are found. */
  readonly textHash?: string;
}

export interface NamedRun extends RunKey {
  readonly configured: MethodIdentity;
}

export interface RunKey {
  method: string;
  preset: string;
  model: string;
  sample: number;
  seed: number;
  /** A hash of the rules' version, the settings, the model, and the method's code and parameters. */
  fingerprint: string;
}
