/** What a file or a folder encrypts already stays so, under the keys that it has: shares of them go on working. */
import { dotted } from '../../core/format/schema.js';
import type { IColumnReport, IReport } from '../../core/report/model.js';
import { keyOf, newKeyId, type IDraft } from './plan.js';

/** @param shown - A frame shows a struct or a list as one column, which stands for fields that have one key. */
export function encryptedIn(
  report: IReport,
  shown: readonly string[]
): Map<string, IColumnReport> {
  const leaves = (report.files ?? [report]).flatMap(file => file.columns);
  const nameOf = ({ path, masterKeyId }: IColumnReport): string =>
    path.length > 1 &&
    shown.includes(path[0]) &&
    leaves.every(
      other => other.path[0] !== path[0] || other.masterKeyId === masterKeyId
    )
      ? path[0]
      : dotted(path);
  return new Map(
    leaves
      .filter(({ state }) => state !== 'plain')
      .map(leaf => [nameOf(leaf), leaf])
  );
}

export function keeping(
  report: IReport,
  draft: IDraft,
  shown: readonly string[]
): IDraft {
  const usable = (id: string | null, isHeld: boolean): string =>
    id !== null && isHeld && !draft.kernelOnly.includes(id) ? id : '';
  const { footer } = report;
  const footerKey =
    usable(footer.masterKeyId, footer.integrity === 'verified') ||
    draft.footerKey;
  const kept = [...encryptedIn(report, shown)].map(
    ([name, { masterKeyId, state }]) =>
      [
        name,
        usable(masterKeyId ?? footerKey, state === 'unlocked') ||
          keyOf(draft, name) ||
          (newKeyId(draft, name) ?? masterKeyId ?? footerKey)
      ] as const
  );
  return {
    ...draft,
    footerKey,
    columnKeys: new Map([...draft.columnKeys, ...kept])
  };
}
