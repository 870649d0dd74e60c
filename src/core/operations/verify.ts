import { range } from '../collections.js';
import {
  IntegrityError,
  KeyAccessError,
  tampered,
  type SealError
} from '../errors.js';
import type { IChunk } from '../file/chunk.js';
import { INDEX_PARTS } from '../file/chunk-parts.js';
import { ChunkReader } from '../file/chunk-reader.js';
import { ParquetFile } from '../file/parquet-file.js';
import { attempt } from '../findings.js';
import { readLeadingMagic } from '../format/tail.js';
import type { IJob } from '../job.js';
import { describeFile, problemOf } from '../report/describe.js';
import { gap } from '../report/gaps.js';
import type { IReport } from '../report/model.js';
import { concluded } from '../report/verdict.js';
import { reportOnPath } from './each-file.js';

const MOST_PROBLEMS = 1000;

export interface IVerifyOptions {
  /** Also fail where some part is not authenticated, or could not be checked. */
  strict?: boolean;
}

function withOutcome(report: IReport): IReport {
  return concluded({ ...report, ok: report.problems.length === 0 });
}

class Verification {
  readonly findings = new Set<SealError>();
  readonly checked = { modules: 0, digests: 0 };
  hasClearLevels = false;

  async note<T>(check: () => Promise<T>): Promise<T | undefined> {
    const { value, finding } = await attempt(check);
    if (finding) {
      this._add(finding);
    }
    return value;
  }

  /** Every chunk that the keys at hand open. A locked column is not damage. */
  async readableChunks(file: ParquetFile): Promise<IChunk[]> {
    const chunks: IChunk[] = [];
    for (const rowGroup of range(file.metadata.row_groups.length)) {
      for (const column of file.leaves.keys()) {
        const { value, finding } = await attempt(() =>
          file.chunk(rowGroup, column)
        );
        if (value) {
          chunks.push(value);
        } else if (
          !(finding instanceof KeyAccessError) ||
          finding.code === 'key_wrong'
        ) {
          this._add(finding);
        }
      }
    }
    return chunks;
  }

  async checkChunk(reader: ChunkReader, chunk: IChunk): Promise<void> {
    const { cipher, digests } = chunk;
    const count = (modules: number, parts: number): void => {
      this.checked.modules += cipher ? modules : 0;
      this.checked.digests += digests ? parts : 0;
    };
    count(chunk.entry.encrypted_column_metadata ? 1 : 0, 1);
    await this.note(() =>
      reader.pages(
        chunk,
        page => {
          count(cipher?.file.algorithm === 'AES_GCM_V1' ? 2 : 1, 0);
          this.hasClearLevels ||= page.hasClearLevels;
        },
        damage => this._add(damage)
      )
    );
    for (const part of INDEX_PARTS) {
      if (await this.note(() => reader.index(chunk, part))) {
        count(1, 1);
      }
    }
    if (await this.note(() => reader.bloomFilter(chunk))) {
      count(2, 1);
    }
  }

  private _add(finding: SealError): void {
    if (this.findings.size < MOST_PROBLEMS) {
      this.findings.add(finding);
    }
  }
}

/** @param isWanted - Narrows the check to some chunks. */
export async function verifyFile(
  file: ParquetFile,
  { strict }: IVerifyOptions,
  isWanted: (chunk: IChunk) => boolean = () => true
): Promise<IReport> {
  const report = await describeFile(file);
  const run = new Verification();
  const { mode, integrity, problem, metadata } = file.footer;
  if (problem) {
    run.findings.add(problem);
  }
  if ((await readLeadingMagic(file.source)) !== file.tail.magic) {
    run.findings.add(
      tampered(
        'The magic number at the start of the file does not match the one at its end'
      )
    );
  }
  if (metadata && integrity !== 'failed') {
    run.checked.modules += integrity === 'verified' ? 1 : 0;
    await run.note(async () => {
      const chunks = (await run.readableChunks(file)).filter(isWanted);
      const reader = new ChunkReader(file, chunks);
      for (const chunk of chunks) {
        await run.checkChunk(reader, chunk);
      }
    });
  }
  if (run.hasClearLevels) {
    report.uncovered.push(...gap('levels'));
  }
  if (mode === 'none') {
    run.findings.add(
      new IntegrityError(
        'not_encrypted',
        'The file is not encrypted, so there is nothing to verify it by. Encrypt it, or check that it is the right file.'
      )
    );
  } else if (strict && report.uncovered.length > 0) {
    run.findings.add(
      new IntegrityError(
        'not_authenticated',
        'Not all of the file is authenticated. Supply every key, or encrypt it again with AES_GCM_V1 and seal.digests.'
      )
    );
  }
  const findings = [
    ...new Map(
      [...run.findings].map(finding => [finding.message, finding])
    ).values()
  ];
  return { ...report, problems: findings.map(problemOf), checked: run.checked };
}

/** Check every module and digest that the keys at hand allow. */
export async function verify(
  job: IJob,
  path: string,
  options: IVerifyOptions = {}
): Promise<IReport> {
  const report = await reportOnPath(job, path, (step, part) =>
    ParquetFile.with(step, part, file =>
      job.memory.pass(file.source.size, () => verifyFile(file, options))
    )
  );
  if (
    options.strict &&
    report.problems.length === 0 &&
    report.uncovered.length > 0
  ) {
    report.problems.push(
      new IntegrityError(
        'not_authenticated',
        'The folder holds hidden files, which nothing checks. Delete them, or move them away.'
      ).toJSON()
    );
  }
  return withOutcome({
    ...report,
    ...(report.files && { files: report.files.map(withOutcome) })
  });
}
