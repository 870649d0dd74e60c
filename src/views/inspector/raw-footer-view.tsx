import * as React from 'react';

import type { IFileTarget } from '../backend.js';
import { trans } from '../i18n.js';
import { Hint, Outcome } from '../ui/controls.js';
import { Field } from '../ui/field.js';
import { useJob } from '../jobs.js';
import { Paged } from '../ui/paged.js';

const MOST_MATCHES = 1000;

function childrenOf(value: unknown): [string, unknown][] | undefined {
  return typeof value === 'object' && value !== null
    ? Object.entries(value)
    : undefined;
}

function Leaf({
  name,
  value
}: {
  name: string;
  value: unknown;
}): React.ReactElement {
  return (
    <li>
      <span>{name}:</span> <bdi>{JSON.stringify(value)}</bdi>
    </li>
  );
}

function Branches({
  entries,
  depth
}: {
  entries: [string, unknown][];
  depth: number;
}): React.ReactElement {
  return (
    <Paged items={entries} pageSize={100}>
      {shown => (
        <ul>
          {shown.map(([name, value]) => (
            <Node key={name} name={name} value={value} depth={depth} />
          ))}
        </ul>
      )}
    </Paged>
  );
}

/** A branch renders its children only while it is open. */
function Node({
  name,
  value,
  depth
}: {
  name: string;
  value: unknown;
  depth: number;
}): React.ReactElement {
  const [isOpen, setOpen] = React.useState(depth === 0);
  const entries = childrenOf(value);
  if (!entries?.length) {
    return <Leaf name={name} value={value} />;
  }
  return (
    <li>
      <details
        open={isOpen}
        onToggle={event =>
          event.target === event.currentTarget &&
          setOpen(event.currentTarget.open)
        }
      >
        <summary>
          <span>{name}</span> {Array.isArray(value) && `[${entries.length}]`}
        </summary>
        {isOpen && <Branches entries={entries} depth={depth + 1} />}
      </details>
    </li>
  );
}

function search(
  value: unknown,
  query: string,
  path: string,
  matches: [string, unknown][]
): [string, unknown][] {
  const entries = childrenOf(value);
  if (
    !entries?.length &&
    `${path}: ${JSON.stringify(value)}`.toLowerCase().includes(query)
  ) {
    matches.push([path, value]);
  }
  for (const [name, child] of entries ?? []) {
    if (matches.length < MOST_MATCHES) {
      search(child, query, path === '' ? name : `${path}.${name}`, matches);
    }
  }
  return matches;
}

function Tree({ json }: { json: string }): React.ReactElement {
  const [query, setQuery] = React.useState('');
  const settled = React.useDeferredValue(query).trim().toLowerCase();
  const tree = React.useMemo(() => JSON.parse(json) as unknown, [json]);
  const entries = React.useMemo(
    () =>
      settled === '' ? (childrenOf(tree) ?? []) : search(tree, settled, '', []),
    [tree, settled]
  );
  return (
    <>
      <Field
        label={trans.__('Search names and values')}
        type="search"
        value={query}
        onChange={setQuery}
      />
      {entries.length === 0 && <Hint>{trans.__('Nothing found.')}</Hint>}
      {entries.length === MOST_MATCHES && (
        <Hint>
          {trans.__('Only the first %1 matches are listed.', MOST_MATCHES)}
        </Hint>
      )}
      <div className="jp-ParquetSeal-tree">
        <Branches entries={entries} depth={0} />
      </div>
    </>
  );
}

export function RawFooterView({
  target
}: {
  target: IFileTarget;
}): React.ReactElement {
  return (
    <Outcome
      job={useJob(target, 'rawFooter', {})}
      label={trans.__('Reading the footer…')}
    >
      {json => <Tree json={json} />}
    </Outcome>
  );
}
