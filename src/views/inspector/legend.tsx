import * as React from 'react';

import { trans } from '../i18n.js';
import type { IPaint, KeyColors } from './colors.js';

type Entry = readonly [string, IPaint];

export function Legend({
  colors,
  more = []
}: {
  colors: KeyColors;
  more?: Entry[];
}): React.ReactElement {
  const entries: Entry[] = [
    ...colors.keyIds.map(id => [id, colors.ofKey(id)] as const),
    [trans.__('not encrypted'), colors.ofKey(null)],
    ...more,
    [trans.__('locked'), colors.ofKey(null, true)]
  ];
  return (
    <ul className="jp-ParquetSeal-legend" aria-label={trans.__('Legend')}>
      {entries.map(([label, paint], index) => (
        <li key={index}>
          <span className="jp-ParquetSeal-swatch" {...paint} />
          <bdi>{label}</bdi>
        </li>
      ))}
    </ul>
  );
}
