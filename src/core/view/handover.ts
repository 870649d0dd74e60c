/**
 * What a reader needs to decrypt pages by itself, once the core has checked the footer:
 * where the chunks lie, the digests of the plain ones, and a footer that brings the data keys.
 * `docs/architecture.md` has the reasons.
 */
import { toBase64, textOf, utf8 } from '../bytes.js';
import { remember, sum } from '../collections.js';
import { Cipher } from '../crypto/cipher.js';
import { randomBytes } from '../crypto/provider.js';
import type { IChunk } from '../file/chunk.js';
import { movedPages } from '../file/chunk-parts.js';
import { protectMetadata, redact } from '../file/column-metadata.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { sealFooter, type FooterPlan } from '../file/seal-footer.js';
import type { ColumnChunk, RowGroup } from '../format/structs.js';
import { MAGIC_LENGTH } from '../format/tail.js';
import type { IKeySlot } from '../keys/file-keys.js';
import { formatMaterial } from '../keys/material.js';
import type { IDataKey } from '../keys/wrapper.js';
import type { Selection } from '../operations/read.js';
import { storedChunk, type StoredChunk } from './stored-chunks.js';

/** polars takes no other. The key travels beside what it wraps, so its length protects nothing. */
const KEY_LENGTH = 16;
const KEY_ID = utf8('one');
const NOT_WANTED: ColumnChunk = { file_offset: 0 };

export interface IHandover {
  /** The leaves to read. The footer has all, as a leaf's number is part of its pages' AAD. */
  columns: readonly number[];
  /** By row group. In the footer, each row group's chunks follow each other after the magic. */
  chunks: StoredChunk[][];
  /** Whether some pages have no other check than their CRC. */
  needsCrc: boolean;
}

interface IParcel {
  handover: IHandover;
  footer: Uint8Array;
  /** The footer's data keys are wrapped under it. It is made for this footer, and opens no other. */
  key?: Uint8Array;
}

function slotOf(file: ParquetFile, { column, rowGroup }: IChunk): IKeySlot {
  return file.keySlot(column, rowGroup) as IKeySlot;
}

/** Arrow checks less of a CTR page than the core does, and cannot do without an AAD. */
async function mayHandOver(file: ParquetFile, chunk: IChunk): Promise<boolean> {
  const { keys, algorithm, identity } = file.encryption;
  const { material, masterKeyId } = await keys.origin(slotOf(file, chunk));
  // A key that is used directly is a master key, and stays in the tab.
  const isInTab = !material && file.job.holder?.keyIds.includes(masterKeyId);
  return (
    algorithm === 'AES_GCM_V1' && Boolean(identity?.aad?.length) && !isInTab
  );
}

/** The data keys of the encrypted chunks, as key material under a key of their own. */
async function packKeys(
  file: ParquetFile,
  chunks: readonly IChunk[],
  key: Uint8Array
): Promise<Map<IChunk, FooterPlan['footer']>> {
  const kek = await Cipher.create(file.job.crypto, key);
  const packed = new Map<IDataKey, Promise<FooterPlan['footer']>>();
  async function pack({
    bytes,
    cipher
  }: IDataKey): Promise<FooterPlan['footer']> {
    const material = {
      masterKeyId: '',
      wrappedDek: await kek.wrap(bytes, KEY_ID),
      kek: { id: toBase64(KEY_ID), wrapped: '' }
    };
    return { cipher, metadata: utf8(formatMaterial(material, 'internal')) };
  }
  const result = new Map<IChunk, FooterPlan['footer']>();
  for (const chunk of chunks) {
    const dataKey = await file.encryption.keys.unlock(slotOf(file, chunk));
    result.set(chunk, await remember(packed, dataKey, () => pack(dataKey)));
  }
  return result;
}

/** `undefined` where only the core can open the pages. */
export async function handOver(
  selection: Selection,
  readerDecrypts: boolean
): Promise<IParcel | undefined> {
  const { file, columns, nulled, entries } = selection;
  // The reader can add a column of nulls, but not a struct's field.
  if (nulled.some(column => file.leaves[column].path.length > 1)) {
    return undefined;
  }
  const groups = await selection.chunks();
  const encrypted = groups.flat().filter(chunk => chunk.cipher);
  for (const chunk of encrypted) {
    if (!readerDecrypts || !(await mayHandOver(file, chunk))) {
      return undefined;
    }
  }
  const key = encrypted.length > 0 ? randomBytes(KEY_LENGTH) : undefined;
  const keys = key && (await packKeys(file, encrypted, key));
  const { cipher } = encrypted.at(0) ?? {};
  const plan = cipher && {
    identity: cipher.file,
    parameters: { aad_file_unique: cipher.file.aad },
    plaintextFooter: false,
    footer: keys?.get(encrypted[0]) as FooterPlan['footer']
  };

  const row_groups: RowGroup[] = [];
  for (const [index, chunks] of groups.entries()) {
    const all = file.leaves.map(() => NOT_WANTED);
    let offset = MAGIC_LENGTH;
    for (const chunk of chunks) {
      const meta = redact(movedPages(chunk, offset));
      const own = keys?.get(chunk);
      // What is stored still holds for a chunk that has not moved.
      const sealed =
        offset === chunk.pages.offset
          ? chunk.entry.encrypted_column_metadata
          : undefined;
      const entry: ColumnChunk =
        plan && own && chunk.cipher
          ? await protectMetadata(meta, plan, own, chunk.cipher, sealed)
          : { meta_data: meta };
      entry.file_offset = 0;
      all[chunk.column] = entry;
      offset += chunk.pages.length;
    }
    const { num_rows } = file.metadata.row_groups[index];
    const ordinal = plan && index;
    row_groups.push({ num_rows, ordinal, total_byte_size: 0, columns: all });
  }

  const { version, schema, created_by } = file.metadata;
  const metadata = {
    version,
    schema,
    row_groups,
    num_rows: sum(row_groups.map(group => group.num_rows)),
    key_value_metadata: entries,
    // Arrow would read past the end of an early parquet-mr's chunks.
    created_by:
      created_by && textOf(created_by).startsWith('parquet-mr')
        ? undefined
        : created_by
  };
  return {
    key,
    footer: await sealFooter(metadata, plan),
    handover: {
      columns,
      chunks: groups.map(chunks =>
        chunks.map(({ pages, digests }) => storedChunk(pages, digests))
      ),
      needsCrc: groups.flat().some(chunk => !chunk.cipher && !chunk.digests)
    }
  };
}
