import * as React from 'react';

interface IProps<Name extends string> {
  label: string;
  labels: Record<Name, string>;
  current: Name;
  onChange: (name: Name) => void;
}

/** Tabs that follow the ARIA pattern: one stop for Tab, and arrow keys between them. */
export function Tabs<Name extends string>({
  label,
  labels,
  current,
  onChange,
  children
}: React.PropsWithChildren<IProps<Name>>): React.ReactElement {
  const id = React.useId();
  const names = Object.keys(labels) as Name[];

  function onKeyDown(event: React.KeyboardEvent<HTMLElement>): void {
    const index = names.indexOf(current);
    const targets: Record<string, number | undefined> = {
      ArrowLeft: index - 1,
      ArrowRight: index + 1,
      Home: 0,
      End: -1
    };
    const target = targets[event.key];
    if (target !== undefined) {
      event.preventDefault();
      const next = (target + names.length) % names.length;
      onChange(names[next]);
      (event.currentTarget.children[next] as HTMLElement).focus();
    }
  }

  return (
    <>
      <div
        className="jp-ParquetSeal-tabs"
        role="tablist"
        aria-label={label}
        onKeyDown={onKeyDown}
      >
        {names.map(name => (
          <button
            key={name}
            type="button"
            role="tab"
            id={id + name}
            aria-selected={name === current}
            aria-controls={id}
            tabIndex={name === current ? 0 : -1}
            onClick={() => onChange(name)}
          >
            {labels[name]}
          </button>
        ))}
      </div>
      <div
        id={id}
        className="jp-ParquetSeal-tabPanel"
        role="tabpanel"
        aria-labelledby={id + current}
        tabIndex={0}
      >
        {children}
      </div>
    </>
  );
}
