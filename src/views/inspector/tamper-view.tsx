import * as React from 'react';

import type { IRange } from '../../core/io/scanner.js';
import { rangeOf } from '../../core/operations/explore/layout.js';
import type { ISurvey } from '../../core/operations/explore/survey.js';
import type { IFileTarget } from '../backend.js';
import { trans } from '../i18n.js';
import { Action, Hint, Message, Outcome } from '../ui/controls.js';
import { Field } from '../ui/field.js';
import { useJob } from '../jobs.js';

const MOST_COLUMNS = 50;

/** Places worth trying, as the offset of a byte in each and its name. */
function placesIn({ report, layout }: ISurvey): [string, string][] {
  const lastByte = ({ offset, length }: IRange): string =>
    String(offset + length - 1);
  const columns = report.columns
    .slice(0, MOST_COLUMNS)
    .flatMap(({ path, state }, column): [string, string][] => {
      const pages = rangeOf(layout, 0, column, 'pages');
      const kind =
        state === 'plain' ? trans.__('plain') : trans.__('encrypted');
      return pages
        ? [
            [
              lastByte(pages),
              trans.__('The %1 column %2', kind, path.join('.'))
            ]
          ]
        : [];
    });
  const footer = layout.footerParts.filter(({ name }) =>
    ['encrypted footer', 'plaintext footer', 'signature'].includes(name)
  );
  return [
    ...columns,
    ...footer.map(({ name, offset, length }): [string, string] => [
      String(offset + Math.floor(length / 2)),
      trans.__('The %1', name)
    ])
  ];
}

function hex(byte: number): string {
  return `0x${byte.toString(16).padStart(2, '0')}`;
}

function Trial({
  target,
  offset
}: {
  target: IFileTarget;
  offset: number;
}): React.ReactElement {
  return (
    <Outcome
      job={useJob(target, 'tamper', { offset })}
      label={trans.__('Checking the changed copy…')}
    >
      {({ before, after, caught, uncovered }) => (
        <>
          <p>
            {trans.__(
              'Byte %1 of the copy went from %2 to %3.',
              offset,
              hex(before),
              hex(after)
            )}
          </p>
          {caught.length > 0 ? (
            <Message kind="success">
              <strong>{trans.__('Caught.')}</strong> {caught[0].message}
            </Message>
          ) : (
            <Message kind="warning">
              <strong>{trans.__('Not caught.')}</strong>{' '}
              {uncovered.join(' ') ||
                trans.__(
                  'No check covers this byte, or the file already failed there.'
                )}
            </Message>
          )}
        </>
      )}
    </Outcome>
  );
}

export function TamperView({
  target,
  survey
}: {
  target: IFileTarget;
  survey: ISurvey;
}): React.ReactElement {
  const places = placesIn(survey);
  const [offset, setOffset] = React.useState(places.at(0)?.[0] ?? '0');
  const [tried, setTried] = React.useState<number>();
  const choices = places.some(([place]) => place === offset)
    ? places
    : [[offset, trans.__('Another byte')] as const, ...places];
  return (
    <>
      <Hint>
        {trans.__(
          'Changes one byte of a copy in memory, then verifies that copy with your keys. The file itself is not touched.'
        )}
      </Hint>
      <div className="jp-ParquetSeal-row" data-align="end">
        <Field
          label={trans.__('Where')}
          value={offset}
          onChange={setOffset}
          choices={choices}
        />
        <Field
          label={trans.__('Byte')}
          type="number"
          value={offset}
          onChange={setOffset}
        />
        <Action
          kind="primary"
          label={trans.__('Try tampering')}
          onClick={() => setTried(Number(offset))}
        />
      </div>
      {tried !== undefined && <Trial target={target} offset={tried} />}
    </>
  );
}
