/** Table formats keep a log beside their Parquet files, which a job on the files knows nothing of. */
import { quote } from '../names.js';
import type { Folder } from './folder.js';
import { baseName, sibling, type IStorage } from './storage.js';

const FORMATS = [
  {
    name: 'a Delta table',
    log: '_delta_log',
    valuesIn: '_delta_log and _change_data'
  },
  { name: 'a Hudi table', log: '.hoodie', valuesIn: '.hoodie and log files' },
  {
    name: 'a Spark streaming sink',
    log: '_spark_metadata',
    valuesIn: undefined
  },
  { name: 'an Iceberg table', log: 'metadata', valuesIn: 'metadata' }
];

export type TableFormat = (typeof FORMATS)[number];

function formatAmong(names: readonly string[]): TableFormat | undefined {
  return FORMATS.find(({ log }) =>
    names.some(
      name =>
        `/${name}`.includes(`/${log}/`) &&
        // Any project may have a folder of this name.
        (log !== 'metadata' || name.includes('.metadata.json'))
    )
  );
}

function parentOf(path: string): string {
  return sibling(path.replace(/\/+$/, ''), '').slice(0, -1);
}

/** The format of a table that the folder is, or holds. */
export function formatOf(folder: Folder): TableFormat | undefined {
  return formatAmong(folder.names);
}

/** The format of the table that a file or folder is, holds, or is a part of. */
export async function formatAround(
  storage: IStorage,
  path: string,
  folder?: Folder
): Promise<TableFormat | undefined> {
  const own = folder && formatOf(folder);
  let root = folder ? path.replace(/\/+$/, '') : parentOf(path);
  while (/=|^data$/.test(baseName(root))) {
    root = parentOf(root);
  }
  if (own || root === folder?.path) {
    return own;
  }
  const logs = await Promise.all(
    FORMATS.map(async ({ log }) => {
      const place = root === '' ? log : `${root}/${log}`;
      // The caller may have no right to look above its own path.
      const isThere =
        (await storage.kind(place).catch(() => null)) === 'folder';
      const names =
        isThere && log === 'metadata'
          ? await storage.list(place).catch(() => [])
          : [''];
      return isThere ? names.map(name => `${log}/${name}`) : [];
    })
  );
  return formatAmong(logs.flat());
}

/** What will go wrong when a table's files are read, copied or changed without its log. */
export function tableNotice(
  path: string,
  { name, valuesIn }: TableFormat,
  use: 'read' | 'copy' | 'change'
): string {
  const what = `${quote(path)} belongs to ${name}, whose log is not used here.`;
  const values = valuesIn ? `Values stay unencrypted in ${valuesIn}. ` : '';
  return use === 'change'
    ? `${what} ${values}The log will not match the changed files, so the table's readers will fail. Read the table with its own reader, and write it to a new folder.`
    : `${what} The ${use === 'read' ? 'result' : 'copy'} has the rows of every data file, so deleted and replaced rows come back. Read the table with its own reader instead.`;
}
