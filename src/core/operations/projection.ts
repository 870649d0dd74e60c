/** Plain files that have only some of a file's columns. */
import { remember, sum } from '../collections.js';
import type { IChunk } from '../file/chunk.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { ARROW_SCHEMA_KEY, ArrowSchema } from '../format/arrow-schema.js';
import { mapValues, valuesOf } from '../format/key-values.js';
import { pruneSchema } from '../format/schema.js';
import type { FileMetaData, KeyValue } from '../format/structs.js';
import { MIB } from '../limits.js';

const BAND_SIZE = 8 * MIB;
/** Each band repeats a footer that grows with the file's columns, so a wide file gets fewer. */
const BAND_SIZE_PER_COLUMN = 16 * 1024;

export class Projector {
  private readonly _arrowSchemas = new Map<string, ArrowSchema | undefined>();

  /** @param _entries - The file-level metadata that the results are to have. */
  constructor(
    private readonly _file: ParquetFile,
    private readonly _entries: KeyValue[]
  ) {}

  /** The footer of a file with these columns, but for its row groups. */
  template(columns: readonly number[]): FileMetaData {
    const { metadata, leaves } = this._file;
    if (columns.length === leaves.length) {
      return { ...metadata, key_value_metadata: this._entries };
    }
    const kept = new Set(columns);
    return {
      ...metadata,
      schema: pruneSchema(
        metadata.schema,
        new Set(columns.map(column => leaves[column].element))
      ),
      column_orders: metadata.column_orders?.filter((_, column) =>
        kept.has(column)
      ),
      key_value_metadata: mapValues(this._entries, ARROW_SCHEMA_KEY, value =>
        this._arrowSchema(value)?.withOnly(kept)
      )
    };
  }

  /** Cut a row group into bands of whole top-level columns, each of which decodes on its own. */
  bands(chunks: readonly IChunk[]): IChunk[][] {
    const size = Math.max(
      BAND_SIZE,
      BAND_SIZE_PER_COLUMN * this._file.leaves.length
    );
    if (
      sum(chunks.map(chunk => chunk.pages.length)) <= size ||
      !this._keepsTypes()
    ) {
      return [[...chunks]];
    }
    const bands: IChunk[][] = [];
    let filled = Infinity;
    for (const [index, chunk] of chunks.entries()) {
      if (filled >= size && chunk.path[0] !== chunks[index - 1]?.path[0]) {
        bands.push([]);
        filled = 0;
      }
      bands[bands.length - 1].push(chunk);
      filled += chunk.pages.length;
    }
    return bands;
  }

  /** An Arrow schema that we cannot prune may still mean something to the decoder. */
  private _keepsTypes(): boolean {
    return valuesOf(this._entries, ARROW_SCHEMA_KEY).every(value =>
      this._arrowSchema(value)
    );
  }

  private _arrowSchema(value: string): ArrowSchema | undefined {
    return remember(this._arrowSchemas, value, () =>
      ArrowSchema.parse(value, this._file.leaves.length)
    );
  }
}
