import * as React from 'react';

/** A list of names, any of which can be ticked. */
export function Ticks({
  label,
  names,
  ticked,
  onChange,
  show = name => <bdi>{name}</bdi>
}: {
  label: string;
  names: readonly string[];
  ticked: readonly string[];
  onChange: (ticked: string[]) => void;
  show?: (name: string) => React.ReactNode;
}): React.ReactElement {
  return (
    <ul className="jp-ParquetSeal-list" aria-label={label}>
      {names.map(name => (
        <li key={name}>
          <label>
            <input
              type="checkbox"
              checked={ticked.includes(name)}
              onChange={({ target }) =>
                onChange(
                  target.checked
                    ? [...ticked, name]
                    : ticked.filter(other => other !== name)
                )
              }
            />{' '}
            {show(name)}
          </label>
        </li>
      ))}
    </ul>
  );
}
