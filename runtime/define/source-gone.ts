import { isMedallionError, MedallionError } from "../errors.js";

/**
 * Thrown by a connector's `observe` or `read`: the source no longer has what the partition loaded, and has nothing
 * new. The stored rows are kept, and the message is a warning.
 */
export class SourceGone extends MedallionError {
  readonly keepsRows = true;

  constructor(message: string) {
    super("FILE_NOT_FOUND", message);
  }
}

/** Goes by a property, since the connector may come from another copy of this package. */
export const isSourceGone = (error: unknown): error is SourceGone => isMedallionError(error) && "keepsRows" in error;
