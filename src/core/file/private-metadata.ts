/**
 * File-level metadata is visible without any column's key. What could hold a
 * column's values is moved into a record sealed under that column's key.
 * `docs/format.md` has the format.
 */
import { concat, EMPTY, fromBase64, textOf, toBase64, utf8 } from '../bytes.js';
import { remember } from '../collections.js';
import type { IFileIdentity } from '../crypto/modules.js';
import { KeyAccessError, tampered } from '../errors.js';
import { ARROW_SCHEMA_KEY } from '../format/arrow-schema.js';
import type { ICopy } from './copies.js';
import { keyValue, mapValues } from '../format/key-values.js';
import type { ILeaf } from '../format/schema.js';
import type { KeyValue } from '../format/structs.js';
import { parseObject } from '../json.js';
import type { IEncryptionPlan } from '../keys/plan.js';
import type { ParquetFile } from './parquet-file.js';
import {
  ownRecord,
  plainNotes,
  PRIVATE_METADATA,
  recordEntry,
  withoutOurRecords,
  type IFileLevelMetadata,
  type INote
} from './records.js';
import { RANGE_INDEX, scrub, type ISecret } from './scrub.js';

interface IContent extends Required<ISecret> {
  notes: INote[];
}

interface IBox {
  /** The leaves whose keys sealed it, innermost first. With none it is in the clear. */
  columns: number[];
  data: string;
}

function boxAad({ aad }: IFileIdentity): Uint8Array {
  return concat([aad ?? EMPTY, utf8(PRIVATE_METADATA.key)]);
}

/** The entries for an encrypted file's footer. */
export async function hideMetadata(
  { entries, notes }: IFileLevelMetadata,
  leaves: readonly ILeaf[],
  plan: IEncryptionPlan,
  copies: readonly ICopy[]
): Promise<KeyValue[]> {
  const hidden = new Set(leaves.keys());
  const firstLeafOfKey = new Map<string, number>();
  plan.columns.forEach((key, leaf) => {
    // An encrypted footer already protects what is under its own key.
    if (!key || (key === plan.footer && !plan.plaintextFooter)) {
      hidden.delete(leaf);
    } else {
      remember(firstLeafOfKey, key.masterKeyId, () => leaf);
    }
  });

  const contents = new Map<number | 'all' | 'none', IContent>();
  const contentOf = (owner: number | 'all' | 'none'): IContent =>
    remember(contents, owner, () => ({ patches: [], entries: [], notes: [] }));
  const names = new Set([...hidden].map(leaf => leaves[leaf].path[0]));
  if (
    plan.columns.every(Boolean) ||
    copies.some(({ column, of }) => column === RANGE_INDEX && names.has(of))
  ) {
    names.add(RANGE_INDEX);
  }
  const visible =
    hidden.size > 0
      ? scrub(entries, leaves, { leaves: hidden, names }, contentOf)
      : entries;
  for (const note of notes) {
    const owners = [...hidden].filter(
      leaf => leaves[leaf].path[0] === note.column
    );
    contentOf(owners.length > 1 ? 'all' : (owners.at(0) ?? 'none')).notes.push(
      note
    );
  }

  const boxes: IBox[] = [];
  for (const [owner, content] of contents) {
    const columns =
      owner === 'all'
        ? [...firstLeafOfKey.values()]
        : owner === 'none'
          ? []
          : [owner];
    let data = utf8(JSON.stringify(content));
    for (const key of columns.flatMap(leaf => plan.columns[leaf] ?? [])) {
      data = concat(await key.cipher.seal(data, boxAad(plan.identity)));
    }
    boxes.push({ columns, data: toBase64(data) });
  }

  return boxes.length > 0
    ? [...visible, recordEntry(PRIVATE_METADATA, plan.fileId, { boxes })]
    : visible;
}

async function masterKeysOf(
  file: ParquetFile,
  columns: readonly number[]
): Promise<Set<string>> {
  const slots = columns.flatMap(column => file.keySlot(column) ?? []);
  const origins = await Promise.all(
    slots.map(slot => file.encryption.keys.origin(slot))
  );
  return new Set(origins.map(origin => origin.masterKeyId));
}

async function openBox(
  file: ParquetFile,
  { columns, data }: IBox
): Promise<IContent> {
  const { keys, identity } = file.encryption;
  let bytes = fromBase64(data);
  for (const column of [...columns].reverse()) {
    const slot = file.keySlot(column);
    bytes =
      bytes &&
      slot &&
      identity &&
      (await (await keys.unlock(slot)).cipher.open(bytes, boxAad(identity)));
  }
  const content = bytes && parseObject(textOf(bytes));
  if (
    !content ||
    ![content.patches, content.entries, content.notes].every(Array.isArray)
  ) {
    throw tampered("The columns' private metadata fails its integrity check");
  }
  return content as unknown as IContent;
}

function isBox(box: Partial<IBox> | null, leafCount: number): box is IBox {
  return (
    typeof box?.data === 'string' &&
    Array.isArray(box.columns) &&
    box.columns.every(
      leaf => Number.isInteger(leaf) && leaf >= 0 && leaf < leafCount
    )
  );
}

function applyPatches(base64: string, patches: IContent['patches']): string {
  const bytes = fromBase64(base64);
  // Backwards, in case two patches cover one string.
  for (const [offset, encoded] of [...patches].reverse()) {
    const original = fromBase64(encoded);
    if (
      !bytes ||
      !original ||
      !(offset >= 0 && offset + original.length <= bytes.length)
    ) {
      throw tampered("The columns' private metadata does not fit the file");
    }
    bytes.set(original, offset);
  }
  return bytes ? toBase64(bytes) : base64;
}

/** The file's metadata, restored as far as the master keys of the given readable columns allow. */
export async function revealMetadata(
  file: ParquetFile,
  columns: readonly number[]
): Promise<IFileLevelMetadata> {
  const result: IFileLevelMetadata = {
    entries: withoutOurRecords(file.metadata.key_value_metadata),
    notes: plainNotes(file.metadata)
  };
  const { encryption } = file.footer;
  const boxes =
    encryption &&
    ownRecord(PRIVATE_METADATA, encryption.fileId, file.metadata)?.boxes;
  if (!Array.isArray(boxes)) {
    return result;
  }
  const usable = await masterKeysOf(file, columns);
  const patches: IContent['patches'] = [];
  const restored: IContent['entries'] = [];
  for (const box of boxes as (Partial<IBox> | null)[]) {
    if (!isBox(box, file.leaves.length)) {
      throw tampered("The columns' private metadata is not valid");
    }
    try {
      if (
        [...(await masterKeysOf(file, box.columns))].every(id => usable.has(id))
      ) {
        const content = await openBox(file, box);
        patches.push(...content.patches);
        restored.push(...content.entries);
        result.notes.push(...content.notes);
      }
    } catch (error) {
      if (!(error instanceof KeyAccessError)) {
        throw error;
      }
    }
  }
  if (patches.length > 0) {
    result.entries = mapValues(result.entries, ARROW_SCHEMA_KEY, value =>
      applyPatches(value, patches)
    );
  }
  for (const [key, value] of restored) {
    result.entries = [
      ...mapValues(result.entries, key, () => undefined),
      keyValue(key, value)
    ];
  }
  return result;
}
