/** Parquet files: the values of their encrypted columns, and what stands plain in them. */
import { bytesToHex, hexToBytes } from '@noble/hashes/utils.js';

import { EMPTY, textOf, utf8 } from '../bytes.js';
import { PageDecoder, type IPageValues } from '../codec/page-values.js';
import { remember, sum } from '../collections.js';
import { toSealError, type SealError } from '../errors.js';
import type { IChunk } from '../file/chunk.js';
import { ChunkReader } from '../file/chunk-reader.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { attempt } from '../findings.js';
import { ARROW_SCHEMA_KEY, ArrowSchema } from '../format/arrow-schema.js';
import { dotted } from '../format/schema.js';
import { quote, quoteAll } from '../names.js';
import { typeName } from '../report/types.js';
import { failureFinding } from './findings.js';
import type { IFinding } from './model.js';
import type { Secrets } from './secrets.js';
import { SAMPLE_SIZE } from './sensitive.js';
import type { Place } from './tally.js';

const UUID_GROUPS = /(.{8})(.{4})(.{4})(.{4})/;

/** The chunks that can be read, and why the other columns cannot. */
async function chunksWhere(
  file: ParquetFile,
  isEncrypted: boolean
): Promise<{ chunks: IChunk[]; refusals: Map<number, SealError> }> {
  const chunks: IChunk[] = [];
  const refusals = new Map<number, SealError>();
  for (const [rowGroup, { columns }] of file.metadata.row_groups.entries()) {
    for (const [column, { crypto_metadata, file_path }] of columns.entries()) {
      // A summary file's chunks lie in other files, which are searched themselves.
      if (
        Boolean(crypto_metadata) === isEncrypted &&
        !file_path?.length &&
        !refusals.has(column)
      ) {
        const { value, finding } = await attempt(() =>
          file.chunk(rowGroup, column)
        );
        if (finding) {
          refusals.set(column, finding);
        } else {
          chunks.push(value);
        }
      }
    }
  }
  return { chunks, refusals };
}

async function eachPage(
  file: ParquetFile,
  chunks: IChunk[],
  use: (chunk: IChunk, page: IPageValues) => Promise<void>
): Promise<void> {
  const decoder = new PageDecoder(file.metadata, file.leaves);
  const reader = new ChunkReader(file, chunks);
  for (const chunk of chunks) {
    await reader.pages(chunk, page => use(chunk, decoder.decode(chunk, page)));
  }
}

/** Add the values of an encrypted file, and report those that stay locked. */
export async function collectValues(
  file: ParquetFile,
  name: string,
  secrets: Secrets,
  pause: () => Promise<void>
): Promise<IFinding[]> {
  const { metadata, integrity, problem } = file.footer;
  if (!metadata || integrity === 'failed') {
    return [
      failureFinding(
        name,
        toSealError(problem),
        'None of its values was looked for.'
      )
    ];
  }
  const { chunks, refusals } = await chunksWhere(file, true);
  secrets.expect(sum(chunks.map(({ meta }) => meta.num_values)));
  await eachPage(file, chunks, ({ path, column }, { values, count }) => {
    const source = secrets.source('column', dotted(path));
    const share = remember(source.files, name, () => ({
      count: 0,
      values: new Set<number>()
    }));
    share.count += count;
    secrets.add(source, values, typeName(file.leaves[column].element), share);
    return pause();
  });
  const locked = new Map<string, { error: SealError; columns: string[] }>();
  refusals.forEach((error, column) =>
    remember(locked, error.message, () => ({
      error,
      columns: []
    })).columns.push(dotted(file.leaves[column].path))
  );
  if (integrity === 'unchecked' && locked.size === 0) {
    return [
      failureFinding(name, toSealError(problem), 'Its footer was not checked.')
    ];
  }
  return [...locked.values()].map(({ error, columns }) =>
    failureFinding(
      name,
      error,
      `The values of ${quoteAll(columns)} were not looked for.`
    )
  );
}

function joined(values: readonly Uint8Array[]): Uint8Array {
  // Each is followed by a NUL, so nothing matches across two.
  const bytes = new Uint8Array(
    values.reduce((size, { length }) => size + length + 1, 0)
  );
  let at = 0;
  for (const value of values) {
    bytes.set(value, at);
    at += value.length + 1;
  }
  return bytes;
}

/** polars writes a UUID as 16 bare bytes, so the encrypted column may have the other form. */
function otherForms(values: Uint8Array[], type: string): Uint8Array[] {
  if (type === 'UUID') {
    return values.map(text => hexToBytes(textOf(text).replaceAll('-', '')));
  }
  return (type.endsWith('BYTE_ARRAY') ? values : [])
    .filter(({ length }) => length === 16)
    .map(bytes => utf8(bytesToHex(bytes).replace(UUID_GROUPS, '$1-$2-$3-$4-')));
}

/** The metadata of Arrow's fields stands only in its schema, which is base64. */
function metadataOf({ metadata, leaves }: ParquetFile): Uint8Array[] {
  return (metadata.key_value_metadata ?? []).flatMap(
    ({ key, value = EMPTY }) => {
      const sites =
        textOf(key) === ARROW_SCHEMA_KEY
          ? ArrowSchema.parse(textOf(value), leaves.length)?.metadata()
          : undefined;
      return [key, value, ...(sites ?? []).map(site => utf8(site.value.text))];
    }
  );
}

/** Search what anyone can read of a file. Gives each plain column's first values. */
export async function searchPlainParts(
  file: ParquetFile,
  search: (text: Uint8Array, place: Place) => Promise<void>
): Promise<Map<string, string[]>> {
  const { chunks, refusals } = await chunksWhere(file, false);
  if (file.footer.mode !== 'encrypted') {
    await search(joined(metadataOf(file)), 'its metadata');
    await search(
      joined(file.leaves.map(({ path }) => utf8(dotted(path)))),
      'the names of its columns'
    );
  }
  const samples = new Map<string, string[]>();
  await eachPage(file, chunks, ({ path, column }, { values }) => {
    const sample = remember(samples, dotted(path), () => []);
    sample.push(
      ...values
        .slice(0, SAMPLE_SIZE - sample.length)
        .map(value => textOf(value.subarray(0, 256)))
    );
    const others = otherForms(values, typeName(file.leaves[column].element));
    return search(
      joined(values.concat(others)),
      `column ${quote(dotted(path))}`
    );
  });
  for (const refusal of refusals.values()) {
    throw refusal;
  }
  return samples;
}
