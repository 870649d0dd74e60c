import { bytesToHex } from '@noble/hashes/utils.js';

import { textOf } from '../bytes.js';
import { sum } from '../collections.js';
import type { SealError } from '../errors.js';
import { DamageError } from '../file/chunk.js';
import type { ParquetFile } from '../file/parquet-file.js';
import { attempt, isDamage } from '../findings.js';
import { dotted } from '../format/schema.js';
import { CODECS } from '../format/structs.js';
import type { IKeySlot } from '../keys/file-keys.js';
import { spellPrefix } from '../properties/aad-prefix.js';
import { gap } from './gaps.js';
import type { IColumnReport, IKeyChain, IProblem, IReport } from './model.js';
import { typeName } from './types.js';
import { concluded } from './verdict.js';

const NO_KEY = { masterKeyId: null, keyChain: null };

export function problemOf(finding: SealError): IProblem {
  return finding instanceof DamageError
    ? { ...finding.toJSON(), site: finding.site }
    : finding.toJSON();
}

async function describeKey(
  file: ParquetFile,
  slot: IKeySlot,
  isUnlocked: boolean
): Promise<{ masterKeyId: string | null; keyChain: IKeyChain | null }> {
  const { keys } = file.encryption;
  const { value: origin } = await attempt(() => keys.origin(slot));
  if (!origin) {
    return NO_KEY;
  }
  const { masterKeyId, material, reference } = origin;
  const wrapping = material ? (material.kek ? 'double' : 'single') : 'direct';
  const dataKeyBits = isUnlocked
    ? 8 * (await keys.unlock(slot)).bytes.length
    : null;
  return {
    masterKeyId,
    keyChain: {
      wrapping,
      kekId: material?.kek?.id ?? null,
      external: reference !== undefined,
      dataKeyBits
    }
  };
}

async function describeColumn(
  file: ParquetFile,
  column: number,
  problems: IProblem[]
): Promise<IColumnReport> {
  const { path, element } = file.leaves[column];
  const { row_groups } = file.metadata;
  // The format allows a column to be plain in some row groups only.
  const isEncrypted =
    row_groups.length > 0 &&
    row_groups.every(group => group.columns[column].crypto_metadata);
  const { value: chunks, finding } = await attempt(() =>
    Promise.all(row_groups.map((_, rowGroup) => file.chunk(rowGroup, column)))
  );
  if (finding && isDamage(finding) && file.footer.integrity !== 'failed') {
    problems.push(problemOf(finding));
  }
  const metas =
    chunks?.map(chunk => chunk.meta) ??
    row_groups.flatMap(group => group.columns[column].meta_data ?? []);
  const { encryption } = file.footer;
  const slot = encryption && isEncrypted ? file.keySlot(column) : undefined;
  const isGcm = encryption?.algorithm === 'AES_GCM_V1';
  const key = slot ? await describeKey(file, slot, !finding) : NO_KEY;
  return {
    path,
    state: isEncrypted ? (finding ? 'locked' : 'unlocked') : 'plain',
    masterKeyId: key.masterKeyId,
    keyChain: key.keyChain,
    usesFooterKey: slot !== undefined && slot === encryption?.keys.footerSlot,
    reason: finding?.message ?? null,
    authentication: isEncrypted
      ? isGcm
        ? 'AES-GCM'
        : 'none'
      : file.digests
        ? 'SHA-256'
        : 'none',
    type: typeName(element),
    codec: CODECS[metas.at(0)?.codec ?? -1] ?? null,
    size:
      metas.length === row_groups.length
        ? sum(metas.map(meta => meta.total_compressed_size))
        : null
  };
}

function uncoveredParts(
  file: ParquetFile,
  columns: readonly IColumnReport[]
): string[] {
  const { mode, integrity, encryption } = file.footer;
  if (mode === 'none') {
    return gap('file');
  }
  const named = (matches: (column: IColumnReport) => boolean): string[] =>
    columns.filter(matches).map(column => dotted(column.path));
  return [
    ...(integrity === 'unchecked' ? gap('footer') : []),
    ...(encryption?.identity && !encryption.identity.aad ? gap('order') : []),
    ...gap(
      'ctr',
      named(
        ({ state, authentication }) =>
          state !== 'plain' && authentication === 'none'
      )
    ),
    ...gap(
      'digests',
      named(
        ({ state, authentication }) =>
          state === 'plain' && authentication === 'none'
      )
    ),
    ...gap(
      'locked',
      named(({ state }) => state === 'locked')
    )
  ];
}

/** @param only - The leaves to describe. No key of any other is asked for. */
export async function describeFile(
  file: ParquetFile,
  only: Iterable<number> = file.leaves.keys()
): Promise<IReport> {
  const { mode, integrity, problem, encryption, metadata } = file.footer;
  const problems =
    integrity === 'failed' && problem ? [problemOf(problem)] : [];
  const columns: IColumnReport[] = [];
  for (const column of only) {
    columns.push(await describeColumn(file, column, problems));
  }
  const key = encryption
    ? await describeKey(
        file,
        encryption.keys.footerSlot,
        integrity === 'verified'
      )
    : NO_KEY;
  const { value: kms } = await attempt(async () => encryption?.keys.kms());
  const { aad_prefix: stored, supply_aad_prefix: isSupplied } =
    encryption?.parameters ?? {};
  const expected = file.job.settings['seal.aad.prefix'];
  return concluded({
    path: file.path,
    size: file.source.size,
    fileId: encryption?.fileId.length ? bytesToHex(encryption.fileId) : null,
    algorithm: encryption?.algorithm ?? null,
    footer: { mode, integrity, ...key, reason: problem?.message ?? null },
    aadPrefix:
      stored || isSupplied
        ? {
            value: stored ? spellPrefix(stored) : null,
            stored: stored !== undefined,
            checked: expected !== undefined && integrity === 'verified'
          }
        : null,
    kms:
      kms && (kms.url ?? kms.instanceId)
        ? { instanceId: kms.instanceId ?? null, url: kms.url ?? null }
        : null,
    createdBy: metadata?.created_by ? textOf(metadata.created_by) : null,
    rows: metadata
      ? sum(metadata.row_groups.map(group => group.num_rows))
      : null,
    rowGroups: metadata?.row_groups.length ?? null,
    columns,
    uncovered: uncoveredParts(file, columns),
    problems,
    notices: []
  });
}
