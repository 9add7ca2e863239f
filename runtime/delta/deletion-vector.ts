import type { DeletionVector } from "./actions.js";
import type { Storage } from "./storage.js";

const Z85 = "0123456789abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ.-:+=^!/*?&<>()[]{}@%$#";
const ENCODED_UUID_LENGTH = 20;

function decodeUuid(encoded: string): string {
  const words = (encoded.match(/.{5}/g) ?? []).map((word) =>
    [...word].reduce((sum, digit) => sum * 85 + Z85.indexOf(digit), 0),
  );
  const hex = words.map((word) => word.toString(16).padStart(8, "0")).join("");
  return hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-");
}

/** The URI of the file that holds a vector: relative to its table, or absolute. Undefined for one that is in the log. */
export function vectorFile({ storageType, pathOrInlineDv }: DeletionVector): string | undefined {
  if (storageType !== "u") return storageType === "p" ? pathOrInlineDv : undefined;
  const folder = pathOrInlineDv.slice(0, -ENCODED_UUID_LENGTH);
  const name = `deletion_vector_${decodeUuid(pathOrInlineDv.slice(-ENCODED_UUID_LENGTH))}.bin`;
  return folder ? `${folder}/${name}` : name;
}

/** A vector of the table in `storage`, as another table's log would name it. */
export function linkedVector(storage: Storage, vector: DeletionVector): DeletionVector {
  const file = vectorFile(vector);
  return file === undefined ? vector : { ...vector, storageType: "p", pathOrInlineDv: storage.urlOf(file) };
}
