/** Goes through one stored file, whatever its format, and through the archives in it. */
import { concat, textOf, utf8 } from '../bytes.js';
import { toSealError } from '../errors.js';
import { ParquetFile } from '../file/parquet-file.js';
import type { IByteSource } from '../io/storage.js';
import type { IJob } from '../job.js';
import { MIB } from '../limits.js';
import { quote } from '../names.js';
import { rulesFor, type IRule } from '../policy/policy.js';
import { gzipLabels, Unpacker, type IMember, type IZip } from './archives.js';
import {
  chunksOf,
  contentOf,
  LARGEST_WHOLE,
  seekable,
  startsWith,
  whole,
  type Chunks,
  type IContent
} from './content.js';
import {
  csvColumns,
  notebookPassages,
  sharedStrings,
  sheetNames,
  sheetPassages,
  type IPassage
} from './documents.js';
import {
  copyFinding,
  failureFinding,
  gapFinding,
  isOfFile,
  sensitiveFinding
} from './findings.js';
import { searchingStrays } from './mixed-text.js';
import type { IFinding } from './model.js';
import { searchPlainParts } from './parquet.js';
import { csvBreaches, parquetBreaches } from './protection.js';
import type { Secrets } from './secrets.js';
import { suspicion, withoutValuesAsNames } from './sensitive.js';
import { Tally, type Place } from './tally.js';
import { asBytes, encodingOf, searchText } from './text.js';

/** Dask names the CSV files of a folder `0.part`, `1.part` and so on. */
const TABLE_NAME = /\.(csv|tsv|psv)$|(^|\/)\d+\.part$/i;
/** Room for a header of some 50,000 columns. */
const TABLE_START = MIB;
const ZIP = 'PK\x03\x04';

export interface IAuditedFile {
  /** As the storage knows it, and as the report does. */
  path: string;
  name: string;
}

/** Where a content lies: in which members of which archives. */
interface INesting {
  members: string[];
  depth: number;
  /** It was searched already in a better form. */
  isRest?: boolean;
}

export function isParquet(head: Uint8Array): boolean {
  // A text may start with PARENT. Parquet goes on with a page header, a length or a footer.
  return (
    (startsWith(head, 'PAR1') || startsWith(head, 'PARE')) &&
    head.subarray(4, 8).some(byte => byte < 9 || (byte > 13 && byte < 32))
  );
}

/** Whether a rule could be broken by the file of this name and start. */
function mayHoldTable(name: string, head: Uint8Array): boolean {
  return (
    isParquet(head) ||
    startsWith(head, ZIP) ||
    TABLE_NAME.test(name.replace(/\.gz$/i, ''))
  );
}

export class FileSearch {
  private readonly _findings: IFinding[] = [];
  private readonly _tally: Tally;
  private readonly _unpacker: Unpacker;
  /** The plain columns, with their first values. */
  private _samples = new Map<string, string[]>();
  /** Of every CSV in the file, with their positions. */
  private readonly _csvColumns = new Map<string, number>();
  private _rules: IRule[] = [];
  private readonly _unknown: string[] = [];

  /** @param _pause - Called between steps. */
  constructor(
    private readonly _job: IJob,
    private readonly _file: IAuditedFile,
    private readonly _source: IByteSource,
    secrets: Secrets,
    private readonly _pause: () => Promise<void>
  ) {
    this._tally = new Tally(secrets);
    this._unpacker = new Unpacker(_source.size);
  }

  async run(): Promise<IFinding[]> {
    const { name, path } = this._file;
    const content = await contentOf(name, chunksOf(this._source), this._source);
    if (mayHoldTable(name, content.head)) {
      this._rules = await rulesFor(this._job, path);
    }
    try {
      await this._content(content, { members: [], depth: 0 });
    } catch (error) {
      if (!isOfFile(error)) {
        throw error;
      }
      this._findings.push(failureFinding(name, error));
    }
    const copies = this._tally.copies().map(one => copyFinding(name, one));
    const findings = [
      ...copies,
      ...this._findings,
      ...csvBreaches(name, this._rules, this._csvColumns)
    ];
    return [...findings, ...this._unknownFormats(), ...this._advice(findings)];
  }

  private _advice(findings: readonly IFinding[]): IFinding[] {
    const named = new Set(findings.map(({ column }) => column));
    return [...this._samples].flatMap(([column, sample]) => {
      const why = !named.has(column) && suspicion(column, sample);
      return why ? sensitiveFinding(this._file.name, column, why) : [];
    });
  }

  private _unknownFormats(): IFinding[] {
    const finding = gapFinding(
      this._file.name,
      'format',
      'It is, or holds, a format that the audit does not know, in which only bare text would be found.',
      'Look at it yourself.'
    );
    return this._unknown.length > 0
      ? [{ ...finding, places: this._unknown.filter(Boolean).slice(0, 10) }]
      : [];
  }

  private async _content(content: IContent, nesting: INesting): Promise<void> {
    const { name, head, chunks } = content;
    const encoding = encodingOf(head);
    const depth = nesting.depth + 1;
    const withStrays = (): Chunks =>
      searchingStrays(chunks, encoding ?? 'bytes', text =>
        this._search(text, 'a part in another encoding', {
          ...nesting,
          isRest: true
        })
      );
    if (isParquet(head)) {
      await this._parquet(await seekable(content), nesting);
    } else if (startsWith(head, '\x1f\x8b')) {
      this._unpacker.checkDepth(nesting.depth);
      const labels = gzipLabels(head);
      await this._memberName(labels.name, nesting);
      await this._search(utf8(labels.comment), 'a comment', nesting);
      const inner = await contentOf(
        name.replace(/\.gz$/i, ''),
        this._unpacker.gunzip(chunks)
      );
      await this._content(inner, { ...nesting, depth });
    } else if (startsWith(head, ZIP)) {
      this._unpacker.checkDepth(nesting.depth);
      await this._zip(await this._unpacker.unzip(await seekable(content)), {
        ...nesting,
        depth
      });
    } else if (!encoding) {
      this._unknown.push(nesting.members.join(', '));
      await searchText(withStrays(), window =>
        this._search(window, 'its bytes', nesting)
      );
    } else if (
      /\.ipynb$/i.test(name) &&
      (content.stored?.size ?? 0) <= LARGEST_WHOLE
    ) {
      const bytes = await whole(asBytes(chunks, encoding));
      await this._passages(notebookPassages(textOf(bytes)), nesting);
      await this._text(asBytes([bytes], 'bytes'), { ...nesting, isRest: true });
    } else {
      const text = asBytes(withStrays(), encoding);
      await this._text(
        TABLE_NAME.test(name) ? this._notingColumns(text, nesting) : text,
        nesting
      );
    }
  }

  private async *_notingColumns(csv: Chunks, { members }: INesting): Chunks {
    const start: Uint8Array[] = [];
    let room = TABLE_START;
    try {
      for await (const chunk of csv) {
        if (room > 0) {
          start.push(chunk.subarray(0, room));
          room -= chunk.length;
        }
        yield chunk;
      }
    } finally {
      const columns = csvColumns(textOf(concat(start)));
      [...columns.keys()].forEach((column, at) =>
        this._csvColumns.set(column, at + 1)
      );
      this._samples =
        members.length === 0 ? withoutValuesAsNames(columns) : this._samples;
    }
  }

  private async _parquet(
    source: IByteSource,
    nesting: INesting
  ): Promise<void> {
    const { name, path } = this._file;
    const file = await ParquetFile.open(this._job, path, source);
    const { mode, metadata, integrity, problem } = file.footer;
    this._findings.push(...(await parquetBreaches(file, name, this._rules)));
    if (mode !== 'none' && nesting.depth > 0) {
      this._findings.push(
        gapFinding(
          name,
          'limit',
          'It holds an encrypted file, whose values were not looked for.',
          'Unpack it, and audit that.'
        )
      );
    }
    if (metadata && integrity !== 'failed') {
      this._samples = await searchPlainParts(file, (text, place) =>
        this._search(text, place, nesting)
      );
    } else if (mode === 'none') {
      // An encrypted file's problem was reported when its values were collected.
      throw toSealError(problem);
    }
  }

  private async _zip(
    { members, comments }: IZip,
    nesting: INesting
  ): Promise<void> {
    for (const comment of comments) {
      await this._search(comment, 'a comment', nesting);
    }
    const isWorkbook = await this._workbook(members, nesting);
    for (const { name, chunks } of members) {
      const inner = {
        ...nesting,
        members: [...nesting.members, quote(name)],
        isRest: isWorkbook
      };
      await this._memberName(name, nesting);
      if (chunks) {
        await this._content(await contentOf(name, chunks()), inner);
      } else {
        this._unknown.push(inner.members.join(', '));
      }
    }
  }

  private _memberName(name: string, nesting: INesting): Promise<void> {
    return this._search(
      utf8(`${name}\0${name.replaceAll('_', ' ')}`),
      "a member's name",
      nesting
    );
  }

  /** Search the cells, if the archive is a workbook. */
  private async _workbook(
    members: IMember[],
    nesting: INesting
  ): Promise<boolean> {
    const xml = async (name: string): Promise<string> => {
      const chunks = members.find(member => member.name === name)?.chunks;
      return chunks ? textOf(await whole(chunks())) : '';
    };
    const sheets = sheetNames(
      await xml('xl/workbook.xml'),
      await xml('xl/_rels/workbook.xml.rels')
    );
    const strings = sharedStrings(await xml('xl/sharedStrings.xml'));
    for (const [member, sheet] of sheets) {
      await this._passages(
        sheetPassages(await xml(member), sheet, strings),
        nesting
      );
    }
    return sheets.size > 0;
  }

  private async _passages(
    passages: Iterable<IPassage>,
    nesting: INesting
  ): Promise<void> {
    for (const { text, place } of passages) {
      await this._search(utf8(text), place, nesting);
    }
  }

  private _text(chunks: Chunks, nesting: INesting): Promise<void> {
    return searchText(chunks, (window, place) =>
      this._search(window, place, nesting)
    );
  }

  private _search(
    text: Uint8Array,
    place: Place,
    { members, isRest }: INesting
  ): Promise<void> {
    const within = (offset: number): string =>
      [...members, typeof place === 'string' ? place : place(offset)].join(
        ', '
      );
    this._tally.search(text, members.length > 0 ? within : place, isRest);
    return this._pause();
  }
}
