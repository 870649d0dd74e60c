import * as React from 'react';

import type { IRange } from '../../core/io/scanner.js';
import { formatSize } from '../../core/report/text.js';
import { trans } from '../i18n.js';
import type { IPaint } from './colors.js';

/** More segments than this could not be told apart on any screen. */
const RESOLUTION = 600;

export interface ISegment extends IRange {
  label: string;
  paint: IPaint;
  isDamaged?: boolean;
  onSelect?: () => void;
}

/** Segments too small to see join their predecessor, unless they are damaged. */
function coarsen(segments: readonly ISegment[], extent: IRange): ISegment[] {
  const smallest =
    segments.length > RESOLUTION ? extent.length / RESOLUTION : 0;
  const visible: ISegment[] = [];
  for (const segment of [...segments].sort((a, b) => a.offset - b.offset)) {
    const last = visible.at(-1);
    if (
      last &&
      !last.isDamaged &&
      !segment.isDamaged &&
      segment.offset + segment.length - last.offset < smallest
    ) {
      last.length = segment.offset + segment.length - last.offset;
    } else {
      visible.push({ ...segment });
    }
  }
  return visible;
}

export function describeRange({ offset, length }: IRange): string {
  return trans.__('%1 at byte %2', formatSize(length), offset.toLocaleString());
}

/** A range of a file, drawn to scale. Whatever it shows is also in a table, for the keyboard. */
export function ByteBar({
  label,
  extent,
  segments
}: {
  label: string;
  extent: IRange;
  segments: readonly ISegment[];
}): React.ReactElement {
  const percent = (bytes: number): string =>
    `${(100 * bytes) / extent.length}%`;
  return (
    <div className="jp-ParquetSeal-bytes" role="img" aria-label={label}>
      {coarsen(segments, extent).map((segment, index) => (
        <span
          key={index}
          {...segment.paint}
          data-damaged={segment.isDamaged || undefined}
          title={`${segment.label}: ${describeRange(segment)}`}
          style={{
            left: percent(segment.offset - extent.offset),
            width: percent(segment.length)
          }}
          onClick={segment.onSelect}
        />
      ))}
    </div>
  );
}
