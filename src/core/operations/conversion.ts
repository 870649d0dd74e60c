/** What encrypting and decrypting share: from a file or a folder, to another or the same. */
import { ConfigError, toSealError, withContext } from '../errors.js';
import { ParquetFile } from '../file/parquet-file.js';
import { refuseSelfReferences } from '../file/self-references.js';
import type { ColumnName } from '../format/schema.js';
import type { Hazards } from '../hazards.js';
import { removeFile, replaceFile } from '../io/files.js';
import { Folder, SUCCESS_MARKER, UNFINISHED_MARKER } from '../io/folder.js';
import { joinPath, locate } from '../io/storage.js';
import { formatAround, formatOf, tableNotice } from '../io/table-formats.js';
import { stepOf, type IJob } from '../job.js';
import { quote, quoteAll } from '../names.js';
import { summarize } from '../report/folder.js';
import type { IReport } from '../report/model.js';
import { columnNames, findLocked } from './access.js';
import { assemble, type IAssembly } from './assemble.js';
import { changeEachFile, forEachFile, strayNotices } from './each-file.js';
import { keptColumns } from './excerpt.js';

/** Hadoop's summaries repeat every part's statistics, and would be stale. */
const SUMMARY_FILES = ['_metadata', '_common_metadata'];
/** Looking at the footers first is this part of the whole job. */
const SURVEY_SHARE = 0.05;

async function requireUnlocked(
  file: ParquetFile,
  columns?: readonly ColumnName[]
): Promise<void> {
  if (file.footer.problem) {
    throw toSealError(file.footer.problem);
  }
  for (const [column, finding] of await findLocked(
    file,
    keptColumns(file, columns)
  )) {
    throw withContext(
      `The column ${quote(columnNames(file, [column])[0])} is locked`,
      finding
    );
  }
}

async function targetFolder(
  { storage }: IJob,
  source: Folder,
  path: string
): Promise<Folder> {
  const kind = await storage.kind(path);
  const target =
    kind === 'folder' ? await Folder.at(storage, path) : new Folder(path, []);
  const known = new Set(source.parts);
  const stranger = target.parts.find(part => !known.has(part));
  if (kind === 'file' || stranger !== undefined) {
    throw new ConfigError(
      `${quote(path)} ${stranger === undefined ? 'is a file' : `holds other data, such as ${quote(stranger)}`}. Choose a new or empty folder.`
    );
  }
  return target;
}

export class Conversion {
  static async open(
    job: IJob,
    source: string,
    target: string,
    columns?: readonly ColumnName[]
  ): Promise<Conversion> {
    const { storage } = job;
    const from = await Folder.ofData(storage, source);
    const [a, b] = await Promise.all(
      [source, target].map(path => locate(storage, path))
    );
    const isInPlace = joinPath(a.path, '') === joinPath(b.path, '');
    if (isInPlace && columns) {
      throw new ConfigError(
        `With columns, ${quote(target)} would lose its other columns for good. Choose another target.`
      );
    }
    const inside = b.path.slice(joinPath(a.path, '').length);
    const isBelow = !isInPlace && b.path.startsWith(joinPath(a.path, ''));
    if (
      from &&
      isBelow &&
      new Folder(source, [`${inside}/part`]).parts.length > 0
    ) {
      throw new ConfigError(
        `${quote(target)} lies inside ${quote(source)}, whose readers would take the copy for more rows. Choose a target outside it.`
      );
    }
    return new Conversion(
      job,
      source,
      target,
      columns,
      isInPlace,
      from && {
        from,
        to: isInPlace
          ? new Folder(target, from.names)
          : await targetFolder(job, from, target)
      }
    );
  }

  private constructor(
    private readonly _job: IJob,
    readonly source: string,
    readonly target: string,
    private readonly _columns: readonly ColumnName[] | undefined,
    readonly isInPlace: boolean,
    readonly folders?: { from: Folder; to: Folder }
  ) {}

  /** The files that it writes. */
  get targets(): string[] {
    const { folders } = this;
    return (
      folders?.from.parts.map(part => folders.to.pathOf(part)) ?? [this.target]
    );
  }

  /** The target's hidden files, but for those that the job removes. */
  get hiddenInTarget(): string[] {
    return (
      this.folders?.to.hidden.filter(name => !SUMMARY_FILES.includes(name)) ??
      []
    );
  }

  /**
   * Every file is looked at before any is written.
   * @param prepare - Says how a file is to be converted, and adds its hazards.
   */
  async run(
    job: IJob,
    outcome: 'encrypted' | 'decrypted',
    hazards: Hazards,
    prepare: (file: ParquetFile, target: string) => Promise<IAssembly>
  ): Promise<IReport> {
    const { _columns: columns, folders, targets } = this;
    const sources = folders?.from.paths ?? [this.source];
    await this._addHazardsOfPlaces(hazards);
    const encrypted = new Map<string, string[]>();
    const assemblies = await forEachFile(
      stepOf(job, 0, 1 / SURVEY_SHARE),
      sources,
      (step, path, index) =>
        ParquetFile.with(step, path, async file => {
          if (file.footer.problem) {
            throw toSealError(file.footer.problem);
          }
          refuseSelfReferences(file);
          file.encryptedPaths.forEach(one =>
            encrypted.set(JSON.stringify(one), one)
          );
          return prepare(file, targets[index]);
        })
    );
    const access = { private: assemblies.some(assembly => assembly.private) };
    const isMarked = sources.length > 1 && !this.isInPlace;
    let marking: Promise<void> | undefined;
    const beforeCommit = async (): Promise<void> =>
      isMarked
        ? (marking ??= this._mark(UNFINISHED_MARKER, SUCCESS_MARKER))
        : undefined;
    const reports = await changeEachFile(
      {
        ...job,
        onProgress: done =>
          job.onProgress?.(SURVEY_SHARE + done * (1 - SURVEY_SHARE))
      },
      sources,
      this.isInPlace ? outcome : `${outcome} into ${quote(this.target)}`,
      (step, path, index) =>
        assemble(
          step,
          targets[index],
          use =>
            ParquetFile.with(step, path, async file => {
              await requireUnlocked(file, columns);
              await job.memory.pass(file.source.size, () => use(file));
            }),
          { ...assemblies[index], ...access, columns, beforeCommit }
        )
    );
    const report = folders
      ? await this._finishFolder(folders, reports)
      : reports[0];
    return {
      ...report,
      wereEncrypted: [...encrypted.values()],
      notices: [...hazards.notices, ...report.notices]
    };
  }

  private async _addHazardsOfPlaces(hazards: Hazards): Promise<void> {
    const { source, target, folders, isInPlace } = this;
    const format = await formatAround(this._job.storage, source, folders?.from);
    if (format && (isInPlace || folders)) {
      const notice = tableNotice(source, format, isInPlace ? 'change' : 'copy');
      // Its log is not hidden, and would be taken for data.
      if (folders && formatOf(folders.from)?.log === 'metadata') {
        throw new ConfigError(notice);
      }
      hazards.add(notice);
    }
    hazards.add(...(folders ? strayNotices(folders.from) : []));
    if (folders && !isInPlace) {
      const { from, to } = folders;
      const targetFormat = formatOf(to);
      hazards.add(
        to.parts.length > 0 &&
          `These files in ${quote(target)} were replaced by those of ${quote(source)}, and their data is gone: ${quoteAll(to.parts)}.`,
        targetFormat && tableNotice(target, targetFormat, 'change'),
        from.isUnfinished &&
          `The job that wrote ${quote(source)} did not finish, so the copy lacks files too.`
      );
    }
  }

  private async _finishFolder(
    { from, to }: { from: Folder; to: Folder },
    reports: IReport[]
  ): Promise<IReport> {
    for (const name of SUMMARY_FILES.filter(name => to.names.includes(name))) {
      await removeFile(this._job.storage, to.pathOf(name));
    }
    if (!this.isInPlace && !from.isUnfinished) {
      await this._mark(
        from.names.includes(SUCCESS_MARKER) ? SUCCESS_MARKER : undefined,
        UNFINISHED_MARKER
      );
    }
    return summarize(to.path, reports);
  }

  private async _mark(
    marker: string | undefined,
    outdated: string
  ): Promise<void> {
    const { storage } = this._job;
    if (marker !== undefined) {
      await replaceFile(storage, joinPath(this.target, marker), {}, sink =>
        sink.write([])
      );
    }
    await removeFile(storage, joinPath(this.target, outdated));
  }
}
