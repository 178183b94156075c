/** A fault of the texts in one call, and not of the settings or the connection. The other rows go on. */
export class RejectedError extends Error {
  override name = "RejectedError";
}
