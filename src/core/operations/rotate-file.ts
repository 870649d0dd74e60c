/** The rotation of one file, in two steps: prepare, which changes nothing, and apply. */
import { equalBytes } from '@noble/ciphers/utils.js';
import { sha256 } from '@noble/hashes/sha2.js';

import { EMPTY, textOf, utf8 } from '../bytes.js';
import { unique } from '../collections.js';
import {
  ConfigError,
  IntegrityError,
  StorageError,
  toSealError
} from '../errors.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { sealFooter } from '../file/seal-footer.js';
import { readTail } from '../format/tail.js';
import { replaceFile, withSource } from '../io/files.js';
import { WINDOW_SIZE } from '../io/scanner.js';
import type { IByteSink, IByteSource } from '../io/storage.js';
import { checkCancelled, type IJob } from '../job.js';
import type { IKeySlot } from '../keys/file-keys.js';
import { formatMaterial } from '../keys/material.js';
import { chooseClient, kmsLocation } from '../keys/routing.js';
import { writeSidecar } from '../keys/sidecar.js';
import { KeyWrapper } from '../keys/wrapper.js';
import { quote } from '../names.js';
import type { IRotatedFile } from '../report/model.js';
import type { IMove } from '../keys/move.js';

/** One file's new material, checked and ready. Applying it is a single atomic replacement. */
export interface IPrepared extends IRotatedFile {
  /** Master keys for which there is no new key. */
  withoutSuccessor: string[];
  /** Those, and the ones whose new key is the old one. */
  unchanged: string[];
  apply(job: IJob): Promise<void>;
}

/** The new material for each of a file's keys, by its old key metadata. */
type Rewrapped = Map<
  string,
  {
    text: string;
    reference?: string;
    masterKeyId: string;
    isSameVersion: boolean;
  }
>;

function keySlots(file: ParquetFile): IKeySlot[] {
  const columnSlots = file.metadata.row_groups.flatMap(
    ({ columns }, rowGroup) =>
      columns.flatMap((_, column) => file.keySlot(column, rowGroup) ?? [])
  );
  return [file.encryption.keys.footerSlot, ...columnSlots];
}

async function rewrap(
  file: ParquetFile,
  move: IMove,
  rewriteFooters: boolean
): Promise<Rewrapped> {
  const { keys } = file.encryption;
  const stored = move.changesService ? undefined : await keys.kms();
  const wrapper = new KeyWrapper(move.job, stored);
  const rewrapped: Rewrapped = new Map();
  const tried = new Set<string>();
  for (const slot of keySlots(file)) {
    const { material, reference, masterKeyId } = await keys.origin(slot);
    if (!material || !slot.metadata) {
      throw new ConfigError(
        'The file uses its keys directly, so there is nothing to wrap anew. Encrypt it again with the new keys.'
      );
    }
    if (reference === undefined && !rewriteFooters) {
      throw new ConfigError(
        'The key material is inside the file, so rotating changes the data file. Allow that with rewrite_footers (--rewrite-footers).'
      );
    }
    if (!rewrapped.has(textOf(slot.metadata))) {
      const { bytes } = await keys.unlock(slot);
      const fresh = await wrapper.wrap(
        bytes,
        move.ids.get(masterKeyId) ?? masterKeyId
      );
      if (!tried.has(masterKeyId)) {
        tried.add(masterKeyId);
        await wrapper.tryUnwrapping(fresh, bytes);
      }
      const isMoved = move.changesService || move.ids.has(masterKeyId);
      const version = isMoved ? undefined : wrapper.masterKeyVersion(material);
      fresh.kms = material.kms && kmsLocation(move.job.settings, stored);
      rewrapped.set(textOf(slot.metadata), {
        text: formatMaterial(
          fresh,
          reference === undefined ? 'internal' : 'external'
        ),
        reference,
        masterKeyId,
        isSameVersion:
          version !== undefined && version === wrapper.masterKeyVersion(fresh)
      });
    }
  }
  return rewrapped;
}

/** The same footer with new key metadata, sealed under the same data key. */
async function resealFooter(
  file: ParquetFile,
  rewrapped: Rewrapped
): Promise<Uint8Array> {
  const { keys, identity, parameters } = file.encryption;
  const renew = (old: Uint8Array | undefined): Uint8Array =>
    utf8(rewrapped.get(textOf(old ?? EMPTY))?.text ?? '');
  const footer = {
    ...(await keys.unlock(keys.footerSlot)),
    metadata: renew(keys.footerSlot.metadata)
  };
  for (const { crypto_metadata } of file.metadata.row_groups.flatMap(
    group => group.columns
  )) {
    const own = crypto_metadata?.ENCRYPTION_WITH_COLUMN_KEY;
    if (own) {
      own.key_metadata = renew(own.key_metadata);
    }
  }
  if (!identity) {
    throw toSealError(file.footer.problem);
  }
  return sealFooter(file.metadata, {
    identity,
    parameters,
    footer,
    plaintextFooter: file.footer.mode === 'plaintext'
  });
}

async function copyStart(
  job: IJob,
  source: IByteSource,
  end: number,
  sink: IByteSink
): Promise<void> {
  for (let offset = 0; offset < end; offset += WINDOW_SIZE) {
    checkCancelled(job);
    job.onProgress?.(offset / end);
    await sink.write([
      await source.read(offset, Math.min(WINDOW_SIZE, end - offset))
    ]);
  }
}

export async function prepareRotation(
  file: ParquetFile,
  move: IMove,
  rewriteFooters: boolean
): Promise<IPrepared> {
  if (file.footer.mode === 'none') {
    throw new IntegrityError(
      'not_encrypted',
      `${quote(file.path)} is not encrypted, so it has no keys to rotate. Encrypt it first.`
    );
  }
  if (file.footer.problem) {
    throw toSealError(file.footer.problem);
  }
  const { job, path } = file;
  const rewrapped = await rewrap(file, move, rewriteFooters);
  const masterKeyIds = unique(
    [...rewrapped.values()].map(({ masterKeyId }) => masterKeyId)
  );
  const usesKeyList =
    chooseClient(
      move.job,
      move.changesService ? undefined : await file.encryption.keys.kms()
    ) === 'memory';
  const moving = new Set([...move.ids].flat());
  const staying = masterKeyIds.filter(
    id => !move.changesService && !moving.has(id)
  );
  const hasSuccessor = (id: string): boolean | undefined =>
    job.newKeys?.has(id) ||
    (job.settings['key.list']?.has(id)
      ? job.olderKeys?.some(key => key.id === id)
      : job.holder?.renewedKeyIds.includes(id));
  const withoutSuccessor = staying.filter(
    id => usesKeyList && !hasSuccessor(id)
  );
  const isOwnSuccessor = (id: string): boolean => {
    const [old, next] = [
      job.settings['key.list']?.get(id),
      job.newKeys?.get(id)
    ];
    return old && next
      ? equalBytes(old, next)
      : [...rewrapped.values()].some(
          key => key.masterKeyId === id && key.isSameVersion
        );
  };
  const unchanged = staying.filter(
    id => withoutSuccessor.includes(id) || isOwnSuccessor(id)
  );
  if (!usesKeyList && job.newKeys) {
    throw new ConfigError(
      'new.key.list has no effect on keys in a KMS, whose newest version is used. Unset it.'
    );
  }

  const entries = new Map(
    [...rewrapped.values()].flatMap(({ reference, text }) =>
      reference === undefined ? [] : [[reference, text] as const]
    )
  );
  if (entries.size > 0 && entries.size < rewrapped.size) {
    throw new ConfigError(
      'The file mixes internal and external key material, which cannot be replaced in one step. Encrypt it again with the new keys.'
    );
  }
  const newTail =
    entries.size > 0 ? undefined : await resealFooter(file, rewrapped);
  const fingerprint = sha256(file.tail.bytes);

  async function checkedTailOffset(source: IByteSource): Promise<number> {
    const tail = await readTail(source);
    if (!equalBytes(sha256(tail.bytes), fingerprint)) {
      throw new StorageError(
        'io',
        'The file was replaced during the rotation. Run it again.'
      );
    }
    return tail.offset;
  }

  async function apply(step: IJob): Promise<void> {
    const { storage } = step;
    if (!newTail) {
      await withSource(storage, path, checkedTailOffset);
      return writeSidecar(storage, path, entries);
    }
    return replaceFile(storage, path, {}, sink =>
      withSource(storage, path, async source => {
        const end = await checkedTailOffset(source);
        await step.memory.pass(end, () => copyStart(step, source, end, sink));
        await sink.write([newTail]);
      })
    );
  }

  return {
    path,
    replaced: newTail ? 'footer' : 'key material',
    masterKeyIds,
    withoutSuccessor,
    unchanged,
    apply
  };
}
