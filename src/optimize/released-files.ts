/**
 * The built-in methods' files in tokenbench 0.1.0, which hashed their text: the start of the hash of each one's code,
 * and the hash of its text then. A file with the same code keeps that hash, so what was stored then stays fresh.
 */
export const RELEASED_FILES: ReadonlyMap<string, string> = new Map([
  // claude_dec20/v1/polisher.ts
  ["5fbc7936646ab6d6", "ce1e4e88ed026ad658a268b7fba0edde1beb33c0441b2caf4e817b825cda62c7"],
  // claude_dec20/v2/optimizer.ts
  ["4d3f962e1eae9f78", "be1b6136679ded0827d2147d4747b2f05b7fcfc14a77b0af0ae2cbf9c9882b1e"],
  // claude_dec20/v2/vectors.ts
  ["f82b933d71cf4e8b", "1a906470530fcba18787a4c5d65a2e050a011fc73a0fe525e7cdb3c42efe6ded"],
  // claude_dec20/v3/optimizer.ts
  ["c97cfa74ee74b1ad", "40c2d7b5d904b1d075ff6977f609a1ff3241bb27ef73340bbc782b8d70564608"],
  // claude_dec20/v4/optimizer.ts
  ["d94d8be7de4b23ab", "b68295bbd7dd50f911817cf3dde1608f08afea2a914b71f5aa3c2caca2f3ec0a"],
  // probe_sampling/agreement.ts
  ["9f8f203945eb5ab0", "a8b776a23390854e4cc273e26f30b2382edf1f2e5a0d9caf61153957310aaddd"],
  // tao/sample-softmax.ts
  ["cc01a521749089ae", "7736d769e30c73c2a00ed8e05ca7ecfcb56953f38f5401630e52b39ff4cea0b6"],
]);
