import { baseName, sibling } from '../io/storage.js';

/** Where parquet-java and pyarrow look for a data file's external key material. */
export function sidecarPath(dataPath: string): string {
  return sibling(dataPath, `_KEY_MATERIAL_FOR_${baseName(dataPath)}.json`);
}
