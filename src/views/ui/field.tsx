import * as React from 'react';

interface IFieldProps {
  label: string;
  value: string;
  onChange: (value: string) => void;
  help?: string;
  /** Makes it a list, of values and their labels. */
  choices?: readonly (readonly [string, string])[];
  type?: 'text' | 'password' | 'number' | 'search' | 'lines';
  placeholder?: string;
  autoFocus?: boolean;
  disabled?: boolean;
}

export function Field({
  label,
  value,
  onChange,
  help,
  choices,
  type = 'text',
  placeholder,
  autoFocus,
  disabled
}: IFieldProps): React.ReactElement {
  const id = React.useId();
  const common = {
    id,
    value,
    autoFocus,
    disabled,
    'aria-describedby': help && `${id}-help`,
    onChange: (event: { target: { value: string } }) =>
      onChange(event.target.value)
  };
  // Spell checkers and form fillers may send or keep what is typed.
  const typed = {
    ...common,
    placeholder,
    spellCheck: false,
    autoComplete: 'off'
  };
  return (
    <div className="jp-ParquetSeal-field">
      <label htmlFor={id}>{label}</label>
      {choices ? (
        <select {...common}>
          {choices.map(([choice, text]) => (
            <option key={choice} value={choice}>
              {text}
            </option>
          ))}
        </select>
      ) : type === 'lines' ? (
        <textarea rows={4} {...typed} />
      ) : (
        <input type={type} {...typed} />
      )}
      {help && (
        <p id={`${id}-help`} className="jp-ParquetSeal-hint">
          {help}
        </p>
      )}
    </div>
  );
}
