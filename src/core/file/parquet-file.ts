import { remember } from '../collections.js';
import { ChunkCipher } from '../crypto/modules.js';
import {
  FormatError,
  KeyAccessError,
  malformed,
  toSealError
} from '../errors.js';
import { isFinding } from '../findings.js';
import { dotted, leavesOf, type ILeaf } from '../format/schema.js';
import {
  ColumnMetaData,
  type ColumnChunk,
  type FileMetaData
} from '../format/structs.js';
import { MAGIC_LENGTH, readTail, type ITail } from '../format/tail.js';
import { decode } from '../format/thrift.js';
import { withSource } from '../io/files.js';
import type { IRange } from '../io/scanner.js';
import type { IByteSource } from '../io/storage.js';
import type { IJob } from '../job.js';
import type { IKeySlot, KnownKeys } from '../keys/file-keys.js';
import { fileBehindLink } from '../keys/sidecar.js';
import { quote, quoteTyped } from '../names.js';
import { DamageError, type IChunk, type IChunkPlace } from './chunk.js';
import { pageRange } from './chunk-parts.js';
import { readDigests, type DigestTable } from './digests.js';
import { openFooter, type IFooter } from './footer.js';
import type { IEncryption } from './footer-checks.js';

/** An open file, encrypted or not. Keys are fetched only for the chunks that are asked for. */
export class ParquetFile {
  readonly leaves: ILeaf[] = [];
  readonly digests?: DigestTable;
  private readonly _chunks = new Map<number, Promise<IChunk>>();

  static async open(
    job: IJob,
    path: string,
    source: IByteSource,
    known?: KnownKeys
  ): Promise<ParquetFile> {
    const tail = await readTail(source);
    const besideName = await openFooter({ job, path, tail, known });
    // Key material belongs beside the file that a link points to; older writers left it beside the link.
    const real =
      besideName.encryption?.keys.usesSidecar &&
      (await fileBehindLink(job.storage, path));
    const besideData = real
      ? await openFooter({ job, path: real, tail, known })
      : besideName;
    const prefersName =
      besideData.integrity !== 'verified' &&
      (besideName.integrity === 'verified' ||
        besideData.problem?.code === 'material_missing');
    return new ParquetFile(
      job,
      path,
      source,
      tail,
      prefersName ? besideName : besideData
    );
  }

  /** Open a stored file for the duration of `use`. */
  static with<T>(
    job: IJob,
    path: string,
    use: (file: ParquetFile) => Promise<T>,
    known?: KnownKeys
  ): Promise<T> {
    return withSource(job.storage, path, async source =>
      use(await ParquetFile.open(job, path, source, known))
    );
  }

  private constructor(
    readonly job: IJob,
    readonly path: string,
    readonly source: IByteSource,
    readonly tail: ITail,
    readonly footer: IFooter
  ) {
    const { metadata, encryption } = footer;
    if (!metadata) {
      return;
    }
    try {
      const leaves = leavesOf(metadata.schema);
      if (
        metadata.row_groups.some(
          ({ columns, num_rows }) =>
            columns.length !== leaves.length || num_rows < 0
        )
      ) {
        throw malformed('a row group does not fit its schema');
      }
      this.digests =
        encryption &&
        readDigests(metadata, encryption.fileId, encryption.algorithm);
      this.leaves = leaves;
    } catch (error) {
      if (footer.mode === 'none' || !isFinding(error)) {
        throw error;
      }
      const problem = footer.integrity === 'failed' ? footer.problem : error;
      this.footer = {
        ...footer,
        integrity: 'failed',
        problem,
        metadata: undefined
      };
    }
  }

  /** Throws why, where the footer could not be opened. */
  get metadata(): FileMetaData {
    if (!this.footer.metadata) {
      throw toSealError(this.footer.problem);
    }
    return this.footer.metadata;
  }

  /** Which key a column is under; `undefined` for a plain one. */
  keySlot(column: number, rowGroup = 0): IKeySlot | undefined {
    const crypto =
      this.metadata.row_groups.at(rowGroup)?.columns[column].crypto_metadata;
    if (!crypto) {
      return undefined;
    }
    const own = crypto.ENCRYPTION_WITH_COLUMN_KEY;
    return own
      ? { metadata: own.key_metadata, path: this.leaves[column].path }
      : this.encryption.keys.footerSlot;
  }

  get encryptedPaths(): string[][] {
    return this.leaves
      .filter((_, column) => this.keySlot(column))
      .map(leaf => leaf.path);
  }

  /** For a file that has encrypted columns. Throws where its footer hides how. */
  get encryption(): IEncryption {
    if (!this.footer.encryption) {
      throw toSealError(this.footer.problem);
    }
    return this.footer.encryption;
  }

  /** Throws a `KeyAccessError` for a locked column. */
  chunk(rowGroup: number, column: number): Promise<IChunk> {
    return remember(this._chunks, rowGroup * this.leaves.length + column, () =>
      this._openChunk(rowGroup, column)
    );
  }

  /** Refuse a range that lies outside the file's data, before anything is allocated for it. */
  checkRange({ offset, length }: IRange): void {
    if (
      length < 0 ||
      (length > 0 &&
        (offset < MAGIC_LENGTH || offset + length > this.tail.offset))
    ) {
      throw malformed('its footer points outside the file');
    }
  }

  private async _openChunk(rowGroup: number, column: number): Promise<IChunk> {
    const entry = this.metadata.row_groups[rowGroup].columns[column];
    const { path } = this.leaves[column];
    if (entry.file_path?.length) {
      throw new FormatError(
        'unsupported',
        'This is a summary file, whose data lies in other files. Open those, or their folder.'
      );
    }
    const slot = this.keySlot(column, rowGroup);
    const { cipher, meta } = slot
      ? await this._unlock(entry, { rowGroup, column, path }, slot)
      : { cipher: undefined, meta: entry.meta_data };
    if (!meta) {
      throw malformed(`the column ${quote(dotted(path))} has no metadata`);
    }
    const pages = pageRange(meta);
    this.checkRange(pages);
    const digests = cipher
      ? undefined
      : this.digests && (this.digests[rowGroup][column] ?? {});
    return { rowGroup, column, path, entry, meta, pages, cipher, digests };
  }

  private async _unlock(
    entry: ColumnChunk,
    place: IChunkPlace,
    slot: IKeySlot
  ): Promise<{ cipher: ChunkCipher; meta?: ColumnMetaData }> {
    const { keys, identity } = this.encryption;
    const key = await keys.unlock(slot);
    if (!identity) {
      throw toSealError(this.footer.problem);
    }
    const cipher = new ChunkCipher(
      key.cipher,
      identity,
      place.rowGroup,
      place.column
    );
    if (!entry.encrypted_column_metadata) {
      return { cipher, meta: entry.meta_data };
    }
    const plaintext = await cipher.open(
      'column metadata',
      entry.encrypted_column_metadata
    );
    if (plaintext) {
      return { cipher, meta: decode(ColumnMetaData, plaintext) };
    }
    const { material, masterKeyId } = await keys.origin(slot);
    // These bytes are part of the footer, so unless that failed, a direct key is at fault.
    throw material || this.footer.integrity === 'failed'
      ? new DamageError(place, 'metadata', 'AES-GCM')
      : new KeyAccessError(
          'key_wrong',
          `${quoteTyped(masterKeyId)} is the wrong key for this column. Use the key that the file was written with.`
        );
  }
}
