import { PlainReader, type IColumnValues } from '../../codec/hyparquet.js';
import { unique } from '../../collections.js';
import { ConfigError, messageOf } from '../../errors.js';
import type { ParquetFile } from '../../file/parquet-file.js';
import { checkCancelled } from '../../job.js';
import { quoteTyped, suggest } from '../../names.js';
import { describeFile } from '../../report/describe.js';
import type { IReport } from '../../report/model.js';
import { preview } from './preview.js';

const SAMPLE_ROWS = 8;

export interface IReaderOutcome {
  columns: IColumnValues[];
  /** Why not even the footer could be read. */
  error?: string;
}

export interface ILegacyComparison {
  report: IReport;
  legacy: IReaderOutcome;
  keyHolder: IReaderOutcome;
}

export interface ILegacyOptions {
  columns?: string[];
  /** Give the legacy reader's values in full, not a sample. */
  allRows?: boolean;
}

async function readAsLegacy(
  file: ParquetFile,
  { columns, allRows }: ILegacyOptions
): Promise<IReaderOutcome> {
  let reader;
  try {
    reader = await PlainReader.open(file.source);
  } catch (error) {
    return { columns: [], error: messageOf(error) };
  }
  const outcome: IReaderOutcome = { columns: [] };
  for (const name of columns ?? reader.names) {
    checkCancelled(file.job);
    outcome.columns.push(
      await reader.column(name, {
        start: 0,
        end: allRows ? undefined : SAMPLE_ROWS
      })
    );
  }
  return outcome;
}

/** Give the file's raw bytes to a reader that knows nothing of encryption, and read it with the keys too. */
export async function compareWithLegacy(
  file: ParquetFile,
  options: ILegacyOptions
): Promise<ILegacyComparison> {
  const { metadata, problem } = file.footer;
  const names = unique(file.leaves.map(leaf => leaf.path[0]));
  const stranger =
    metadata && options.columns?.find(name => !names.includes(name));
  if (stranger !== undefined) {
    throw new ConfigError(
      `No column is named ${quoteTyped(stranger)}. ${suggest(stranger, names)}`
    );
  }
  return {
    report: await describeFile(file),
    legacy: await readAsLegacy(file, options),
    keyHolder: metadata
      ? {
          columns: await preview(file, {
            names: options.columns ?? names,
            start: 0,
            end: SAMPLE_ROWS
          })
        }
      : { columns: [], error: problem?.message }
  };
}
