import { Dialog } from '@jupyterlab/apputils';
import * as React from 'react';

import { messageOf } from '../../core/errors.js';
import { trans } from '../i18n.js';
import { Message } from './controls.js';
import { LazyView, type IServices } from './lazy-view.js';

interface IForm<Values> {
  title: string;
  accept: string;
  /** Style the button as a warning, and make Cancel the default. */
  isDangerous?: boolean;
  initial: Values;
  render: (
    values: Values,
    set: (change: Partial<Values>) => void
  ) => React.ReactNode;
  /** If it throws, the form comes back as it was, with the reason. */
  submit: (values: Values) => unknown;
}

function Body<Values>({
  form,
  start,
  error,
  onChange
}: {
  form: IForm<Values>;
  start: Values;
  error?: string;
  onChange: (values: Values) => void;
}): React.ReactElement {
  const [values, setValues] = React.useState(start);
  React.useEffect(() => onChange(values), [values, onChange]);
  return (
    <div>
      {error !== undefined && <Message kind="error">{error}</Message>}
      {form.render(values, change =>
        setValues(current => ({ ...current, ...change }))
      )}
    </div>
  );
}

/** Ask in a dialog until the answer is accepted or the user cancels. Says which it was. */
export async function ask<Values>(
  services: IServices,
  form: IForm<Values>
): Promise<boolean> {
  let values = form.initial;
  const onChange = (next: Values): void => void (values = next);
  for (let error: string | undefined; ;) {
    const body = new LazyView(services, 'jp-ParquetSeal-form');
    body.content = (
      <Body form={form} start={values} error={error} onChange={onChange} />
    );
    const accept = (form.isDangerous ? Dialog.warnButton : Dialog.okButton)({
      label: form.accept
    });
    const dialog = new Dialog({
      title: form.title,
      body,
      buttons: [Dialog.cancelButton(), accept],
      focusNodeSelector: 'input, textarea, select',
      defaultButton: form.isDangerous ? 0 : 1
    });
    if (!(await dialog.launch()).button.accept) {
      return false;
    }
    try {
      await form.submit(values);
      return true;
    } catch (thrown) {
      error = messageOf(thrown);
    }
  }
}

export async function show(
  services: IServices,
  title: string,
  content: React.ReactElement
): Promise<void> {
  const body = new LazyView(services, 'jp-ParquetSeal-form');
  body.content = content;
  await new Dialog({
    title,
    body,
    buttons: [Dialog.okButton({ label: trans.__('Close') })]
  }).launch();
}
