/** Wraps the data keys of files under new master keys. The data keys, and so the pages, stay as they are. */
import { unique } from '../collections.js';
import { ConfigError } from '../errors.js';
import { ParquetFile } from '../file/parquet-file.js';
import { Hazards } from '../hazards.js';
import { Folder } from '../io/folder.js';
import { formatAround, tableNotice } from '../io/table-formats.js';
import { stepOf, type IJob } from '../job.js';
import { KeyCache } from '../keys/cache.js';
import { quoteAll, quoteTyped, suggest } from '../names.js';
import type { IRotation } from '../report/model.js';
import { changeEachFile, forEachFile } from './each-file.js';
import { prepareRotation, type IPrepared } from './rotate-file.js';
import { planMove, type IMove } from '../keys/move.js';

export interface IRotateOptions {
  /** Allow files with internal key material, whose footers must be rewritten. */
  rewriteFooters?: boolean;
  /** Check everything, and change nothing. */
  dryRun?: boolean;
}

function checkNewKeys({ settings, newKeys }: IJob, move: IMove): void {
  const old = settings['key.list'];
  for (const id of newKeys?.keys() ?? []) {
    if (
      !old?.has(id) &&
      !move.changesService &&
      ![...move.ids.values()].includes(id)
    ) {
      throw new ConfigError(
        `new.key.list has a key ${quoteTyped(id)} that key.list does not. ${suggest(id, [...(old?.keys() ?? [])])}`
      );
    }
  }
}

function checkMovedIds({ ids }: IMove, inFiles: readonly string[]): void {
  for (const [from, to] of ids) {
    if (!inFiles.includes(from) && !inFiles.includes(to)) {
      throw new ConfigError(
        `new.key.ids names ${quoteTyped(from)}, which no file uses. ${suggest(from, inFiles)}`
      );
    }
  }
}

/** A file that the old service does not open may have moved in an earlier run. */
function prepare(
  job: IJob,
  move: IMove,
  path: string,
  rewriteFooters: boolean
): Promise<IPrepared> {
  return ParquetFile.with(job, path, async file => {
    const moved =
      move.changesService &&
      file.footer.problem &&
      (await ParquetFile.open(move.job, path, file.source));
    return prepareRotation(
      moved && !moved.footer.problem ? moved : file,
      move,
      rewriteFooters
    );
  });
}

/**
 * Every file is checked before any is changed. The old keys and the new are both
 * accepted throughout, so a rotation that was stopped can simply be run again.
 */
export async function rotate(
  caller: IJob,
  path: string,
  options: IRotateOptions = {}
): Promise<IRotation> {
  // A cache of its own: a key-encryption key from before would be under the old master key.
  const job = {
    ...caller,
    cache: new KeyCache(),
    newKeys: caller.settings['new.key.list']
  };
  const move = await planMove(job);
  checkNewKeys(job, move);
  const folder = await Folder.ofData(job.storage, path);
  const paths = folder?.paths ?? [path];
  try {
    const prepared = await forEachFile(stepOf(job, 0, 2), paths, (step, part) =>
      prepare(step, move, part, options.rewriteFooters ?? false)
    );
    const ids = unique(prepared.flatMap(file => file.masterKeyIds));
    checkMovedIds(move, ids);
    const holdsForAll = (
      list: 'withoutSuccessor' | 'unchanged',
      id: string
    ): boolean =>
      prepared.every(
        file => file[list].includes(id) || !file.masterKeyIds.includes(id)
      );
    if (ids.every(id => holdsForAll('withoutSuccessor', id))) {
      throw new ConfigError(
        `There is no new key for ${quoteAll(ids)}. Give the new keys in new.key.list, or make a new version in the key panel.`
      );
    }
    const unchanged = ids.filter(id => holdsForAll('unchanged', id));
    const format = prepared.some(file => file.replaced === 'footer')
      ? await formatAround(job.storage, path, folder)
      : undefined;
    const hazards = new Hazards(job);
    hazards.add(
      unchanged.length > 0 &&
        `These master keys did not change, and still open the files: ${quoteAll(unchanged)}.`,
      folder?.hidden.length
        ? `These files are hidden from readers, and were not rotated: ${quoteAll(folder.hidden)}. Any that is encrypted needs the old keys.`
        : undefined,
      format && tableNotice(path, format, 'change')
    );
    if (!options.dryRun) {
      await changeEachFile(
        stepOf(job, 1, 2),
        paths,
        'rotated',
        (step, _, index) => prepared[index].apply(step)
      );
    }
    return {
      path,
      dryRun: options.dryRun ?? false,
      files: prepared.map(({ path, replaced, masterKeyIds }) => ({
        path,
        replaced,
        masterKeyIds
      })),
      unchanged,
      notices: hazards.notices
    };
  } finally {
    job.cache.flush();
    caller.cache.flush();
  }
}
