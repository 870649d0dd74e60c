import { ConfigError } from '../../errors.js';
import type { IChunk } from '../../file/chunk.js';
import { CHUNK_PARTS, partRange } from '../../file/chunk-parts.js';
import { ParquetFile } from '../../file/parquet-file.js';
import { attempt } from '../../findings.js';
import type { IByteSource } from '../../io/storage.js';
import type { IProblem } from '../../report/model.js';
import { verifyFile } from '../verify.js';
import { contains } from './layout.js';

export interface ITamperResult {
  before: number;
  after: number;
  /** What the change newly caused. Empty where no check noticed. */
  caught: IProblem[];
  uncovered: string[];
  /** What was wrong with the file before the change. */
  problems: IProblem[];
}

function withByte(
  source: IByteSource,
  position: number,
  value: number
): IByteSource {
  return {
    size: source.size,
    async read(offset, length) {
      const bytes = new Uint8Array(await source.read(offset, length));
      return bytes.fill(
        value,
        Math.max(0, position - offset),
        Math.max(0, position - offset + 1)
      );
    }
  };
}

/** Flip one bit in a view of the file, and verify that view. The file itself is never written. */
export async function tryTampering(
  file: ParquetFile,
  offset: number
): Promise<ITamperResult> {
  if (
    !Number.isInteger(offset) ||
    !contains({ offset: 0, length: file.source.size }, offset)
  ) {
    throw new ConfigError(
      `The byte to change must be between 0 and ${file.source.size - 1}.`
    );
  }
  const [before] = await file.source.read(offset, 1);
  const after = before ^ 1;
  const isTouched = (chunk: IChunk): boolean =>
    CHUNK_PARTS.some(part => contains(partRange(chunk, part), offset)) ||
    // Older files do not say where a Bloom filter ends.
    (chunk.meta.bloom_filter_offset !== undefined &&
      !partRange(chunk, 'bloomFilter'));

  const original = await verifyFile(file, {}, isTouched);
  const { value: changed, finding } = await attempt(async () => {
    const copy = await ParquetFile.open(
      file.job,
      file.path,
      withByte(file.source, offset, after)
    );
    return verifyFile(copy, {}, isTouched);
  });
  const known = new Set(original.problems.map(problem => problem.message));
  const caught = (finding ? [finding.toJSON()] : changed.problems).filter(
    problem => !known.has(problem.message)
  );
  return {
    before,
    after,
    caught,
    uncovered: original.uncovered,
    problems: original.problems
  };
}
