/** Some columns of a stored file, as a plain Parquet file that exists nowhere. */
import { utf8 } from '../bytes.js';
import { remember, sum } from '../collections.js';
import type { IChunk } from '../file/chunk.js';
import type { ChunkPart } from '../file/chunk-parts.js';
import type { ChunkReader } from '../file/chunk-reader.js';
import { sealFooter } from '../file/seal-footer.js';
import type { IRange } from '../io/scanner.js';
import { MIB } from '../limits.js';
import type { Selection } from '../operations/read.js';
import {
  Layout,
  type ILayoutOptions,
  type IPartSegment,
  type Segment
} from './layout.js';
import { SelectionReader } from './nulls/chunks.js';
import { plainPart } from './plain-parts.js';

/** Readers guess at the footer by reading the file's end; hyparquet takes this much. */
const ZEROS_BEFORE_FOOTER = MIB / 2;
/** For chunks of which a reader has taken only a part so far. */
const MOST_HELD_BYTES = 128 * MIB;

/** The bytes of `parts`, which start at `offset`, that lie in a range. */
function cut(
  parts: readonly Uint8Array[],
  offset: number,
  start: number,
  end: number
): Uint8Array[] {
  return parts.flatMap(part => {
    const [from, to] = [start - offset, end - offset];
    offset += part.length;
    return to > 0 && from < part.length
      ? part.subarray(Math.max(0, from), to)
      : [];
  });
}

export class View {
  readonly size: number;
  /** From here to the footer, there are only zeros. */
  readonly dataEnd: number;
  private readonly _held = new Map<Segment, Uint8Array[]>();

  static async open(
    selection: Selection,
    options: ILayoutOptions = {}
  ): Promise<View> {
    const { file, shown } = selection;
    const chunks = await selection.withNulls(await selection.chunks());
    const layout = new Layout(file, shown, chunks, options);
    const footer = await sealFooter({
      ...selection.template,
      row_groups: layout.rowGroups,
      num_rows: sum(layout.rowGroups.map(group => group.num_rows))
    });
    return new View(selection, layout, footer);
  }

  private constructor(
    private readonly _selection: Selection,
    private readonly _layout: Layout,
    /** The view's last bytes. */
    readonly footer: Uint8Array
  ) {
    this.dataEnd = _layout.end;
    this.size = this.dataEnd + ZEROS_BEFORE_FOOTER + footer.length;
  }

  /** Fetches the chunks under the range, and gives no byte of one before all of it has passed its checks. */
  async read({ offset, length }: IRange): Promise<Uint8Array[]> {
    const end = Math.min(offset + length, this.size);
    const segments: IPartSegment[] = [];
    for (const segment of this._segmentsIn(offset, end)) {
      if ('lockedColumn' in segment) {
        throw await this._selection.lockedError(segment.lockedColumn);
      }
      segments.push(segment);
    }
    const reader = this._readerOf(segments.filter(s => !this._held.has(s)));
    const result: Uint8Array[][] = [];
    let position = offset;
    const add = (parts: Uint8Array[], at: number, size: number): void => {
      if (at < end && at + size > position) {
        if (at > position) {
          result.push([new Uint8Array(at - position)]);
        }
        result.push(cut(parts, at, offset, end));
        position = Math.min(end, at + size);
      }
    };
    add([utf8('PAR1')], 0, 4);
    for (const segment of segments) {
      const { chunk, part, length, shift } = segment;
      const parts =
        this._held.get(segment) ??
        (await plainPart(reader, chunk, part, length, shift));
      this._hold(segment, end < segment.offset + length ? parts : undefined);
      add(parts, segment.offset, length);
    }
    add([this.footer], this.size - this.footer.length, this.footer.length);
    return [...result.flat(), new Uint8Array(Math.max(0, end - position))];
  }

  private _readerOf(segments: readonly IPartSegment[]): ChunkReader {
    const parts = new Map<IChunk, ChunkPart[]>();
    segments.forEach(({ chunk, part }) =>
      remember(parts, chunk, () => []).push(part)
    );
    return new SelectionReader(
      this._selection.file,
      [...parts.keys()],
      (chunk, part) => Boolean(parts.get(chunk)?.includes(part))
    );
  }

  private _segmentsIn(start: number, end: number): Segment[] {
    const { segments } = this._layout;
    const firstWhere = (isPast: (segment: Segment) => boolean): number => {
      let [low, high] = [0, segments.length];
      while (low < high) {
        const middle = (low + high) >> 1;
        [low, high] = isPast(segments[middle])
          ? [low, middle]
          : [middle + 1, high];
      }
      return low;
    };
    return start < end
      ? segments.slice(
          firstWhere(({ offset, length }) => offset + length > start),
          firstWhere(({ offset }) => offset >= end)
        )
      : [];
  }

  /** Keeps the chunks that a reader is in the middle of, the most recent ones if they are many. */
  private _hold(segment: Segment, parts: Uint8Array[] | undefined): void {
    this._held.delete(segment);
    if (parts) {
      let total = sum([segment, ...this._held.keys()].map(s => s.length));
      for (const oldest of this._held.keys()) {
        if (total > MOST_HELD_BYTES) {
          this._held.delete(oldest);
          total -= oldest.length;
        }
      }
      this._held.set(segment, parts);
    }
  }
}
