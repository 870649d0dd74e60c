import { Dialog } from '@jupyterlab/apputils';
import * as React from 'react';

import '../../../style/index.js';
import { cancelled, messageOf } from '../../core/errors.js';
import type { IWatcher } from '../../views/backend.js';
import { trans } from '../../views/i18n.js';
import { Loading, Message } from '../../views/ui/controls.js';
import { LazyView, type IServices } from './lazy-view.js';

const CANCEL = 0;
const ACCEPT = 1;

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
  /** The dialog stays open until this is done. If it throws, the form shows the reason. */
  submit: (values: Values, watcher: IWatcher) => unknown;
}

interface IStatus {
  error?: string;
  /** While the work is under way. */
  job?: { progress?: number };
}

function Body<Values>({
  form,
  status: { error, job },
  onChange
}: {
  form: IForm<Values>;
  status: IStatus;
  onChange: (values: Values) => void;
}): React.ReactElement {
  const [values, setValues] = React.useState(form.initial);
  React.useEffect(() => onChange(values), [values, onChange]);
  return (
    <div aria-busy={job !== undefined}>
      {error !== undefined && <Message kind="error">{error}</Message>}
      {job && <Loading label={trans.__('Working…')} job={job} />}
      {form.render(
        values,
        change => job ?? setValues(current => ({ ...current, ...change }))
      )}
    </div>
  );
}

/** Enter on these is theirs. Some versions of JupyterLab would accept the dialog. */
const TAKES_ENTER =
  '.jp-ParquetSeal-form :is(button, summary, [type=search], [type=file])';

class SealDialog extends Dialog<unknown> {
  override handleEvent(event: Event): void {
    if (!(
      event instanceof KeyboardEvent &&
      event.key === 'Enter' &&
      (event.target as Element).matches(TAKES_ENTER)
    )) {
      super.handleEvent(event);
    }
  }
}

class FormDialog<Values> extends SealDialog {
  private _values: Values;
  private _work?: AbortController;

  constructor(
    private readonly _form: IForm<Values>,
    private readonly _view: LazyView
  ) {
    const accept = (_form.isDangerous ? Dialog.warnButton : Dialog.okButton)({
      label: _form.accept
    });
    super({
      title: _form.title,
      body: _view,
      buttons: [Dialog.cancelButton(), accept],
      focusNodeSelector: 'input, textarea, select',
      defaultButton: _form.isDangerous ? CANCEL : ACCEPT
    });
    this._values = _form.initial;
    this._show({});
  }

  override resolve(index = this._form.isDangerous ? CANCEL : ACCEPT): void {
    if (index === CANCEL) {
      this.reject();
    } else if (!this._work) {
      void this._submit();
    }
  }

  /** Work that is under way is cancelled, and the dialog closes once that has ended. */
  override reject(): void {
    return this._work ? this._work.abort() : super.reject();
  }

  private readonly _keep = (values: Values): void =>
    void (this._values = values);

  private _show(status: IStatus): void {
    this._view.content = (
      <Body form={this._form} status={status} onChange={this._keep} />
    );
  }

  private async _submit(): Promise<void> {
    const { signal } = (this._work = new AbortController());
    this._show({ job: {} });
    try {
      await this._form.submit(this._values, {
        signal,
        onProgress: progress => this._show({ job: { progress } })
      });
      super.resolve(ACCEPT);
    } catch (error) {
      // A cancelled job that had already changed files says so.
      if (messageOf(error) === cancelled().message) {
        super.reject();
      } else {
        this._show({ error: messageOf(error) });
        this._view.node.scrollTop = 0;
      }
    } finally {
      this._work = undefined;
    }
  }
}

function dialogFor<Values>(
  services: IServices,
  form: IForm<Values>
): FormDialog<Values> {
  return new FormDialog(form, new LazyView(services, 'jp-ParquetSeal-form'));
}

/** Ask in a dialog until the answer is accepted or the user cancels. Says which it was. */
export async function ask<Values>(
  services: IServices,
  form: IForm<Values>
): Promise<boolean> {
  return (await dialogFor(services, form).launch()).button.accept;
}

/** Work that needs no answer, behind a dialog, so that nothing which depends on it starts too soon. */
export async function perform(
  services: IServices,
  title: string,
  work: (watcher: IWatcher) => Promise<unknown>
): Promise<void> {
  const dialog = dialogFor(services, {
    title,
    accept: trans.__('Try again'),
    initial: {},
    render: () => null,
    submit: (_, watcher) => work(watcher)
  });
  dialog.addClass('jp-ParquetSeal-working');
  void dialog.ready.then(() => dialog.resolve(ACCEPT));
  await dialog.launch();
}

export async function show(
  services: IServices,
  title: string,
  content: React.ReactElement
): Promise<void> {
  const body = new LazyView(services, 'jp-ParquetSeal-form');
  body.content = content;
  await new SealDialog({
    title,
    body,
    buttons: [Dialog.okButton({ label: trans.__('Close') })]
  }).launch();
}
