import type { INotebookTracker } from '@jupyterlab/notebook';
import * as React from 'react';

import { trans } from '../../views/i18n.js';
import { Action, Hint, Message } from '../../views/ui/controls.js';
import { CommandIDs } from '../ids.js';
import { useServices, useSession } from '../ui/hooks.js';
import { deleteSavedKeyring, unlockKeyring } from './keyring-dialogs.js';
import { KeysSection } from './keys-section.js';
import { ServiceSection } from './service-section.js';
import { SettingsSection } from './settings-section.js';

function Section({
  title,
  startsOpen = false,
  children
}: React.PropsWithChildren<{
  title: string;
  startsOpen?: boolean;
}>): React.ReactElement {
  const [isOpen, setOpen] = React.useState(startsOpen);
  return (
    <details
      className="jp-ParquetSeal-section"
      open={isOpen}
      onToggle={({ currentTarget }) => setOpen(currentTarget.open)}
    >
      <summary>{title}</summary>
      <div>{isOpen && children}</div>
    </details>
  );
}

function Job({
  command,
  label,
  kind,
  children
}: React.PropsWithChildren<{
  command: string;
  label: string;
  kind?: 'primary';
}>): React.ReactElement {
  const { commands } = useServices();
  return (
    <li>
      <Action
        kind={kind}
        label={label}
        onClick={() => commands.execute(command, { isPalette: true })}
      />
      <Hint>{children}</Hint>
    </li>
  );
}

function Jobs(): React.ReactElement {
  const { keyring, service } = useSession();
  const hasKeys = keyring.keys.length > 0 || service !== undefined;
  return (
    <ul className="jp-ParquetSeal-jobs" aria-label={trans.__('Jobs')}>
      <Job
        command={CommandIDs.protect}
        label={trans.__('Protect a table…')}
        kind="primary"
      >
        {hasKeys
          ? trans.__('Choose the columns to encrypt.')
          : trans.__(
              'Choose the columns to encrypt. Their keys are made and saved on the way, and stay in this browser.'
            )}
      </Job>
      {hasKeys && (
        <>
          <Job command={CommandIDs.share} label={trans.__('Share a column…')}>
            {trans.__('Give a colleague its keys.')}
          </Job>
          <Job
            command={CommandIDs.rotate}
            label={trans.__('Rotate a file’s keys…')}
          >
            {trans.__('Move it to new keys.')}
          </Job>
          <Job command={CommandIDs.audit} label={trans.__('Audit this folder')}>
            {trans.__('Find values left in the clear.')}
          </Job>
        </>
      )}
    </ul>
  );
}

function Locked(): React.ReactElement {
  const services = useServices();
  const { saved } = services.session;
  return (
    <Message kind="warning">
      {trans.__('The saved keyring is locked.')}
      <div className="jp-ParquetSeal-row">
        <Action
          kind="primary"
          label={trans.__('Unlock…')}
          onClick={() => unlockKeyring(services)}
        />
        {saved.hasPasskey && (
          <Action
            label={trans.__('Use passkey')}
            onClick={() => saved.unlockWithPasskey()}
          />
        )}
        <Action
          kind="quiet"
          label={trans.__('Delete it…')}
          onClick={() => deleteSavedKeyring(services)}
        />
      </div>
    </Message>
  );
}

/** The everyday jobs first. What they are made of is folded away below. */
export function PanelView({
  notebooks,
  keysAskedFor = 0
}: {
  notebooks: INotebookTracker | null;
  /** Each time that this grows, Keys unfolds. */
  keysAskedFor?: number;
}): React.ReactElement {
  const session = useSession();
  const { saved, service, hasSecrets, keyring } = session;
  const keyCount = new Set(keyring.keys.map(({ id }) => id)).size;
  return (
    <>
      <header className="jp-ParquetSeal-spread">
        <h2>{trans.__('Parquet Encryption')}</h2>
        {hasSecrets && (
          <Action
            label={trans.__('Lock')}
            description={trans.__(
              'Lock: forget all keys and tokens, in every tab'
            )}
            onClick={() => session.lockAllTabs()}
          />
        )}
      </header>
      {saved.isLocked && <Locked />}
      {(!saved.isLocked || hasSecrets) && <Jobs />}
      <Section
        key={keysAskedFor}
        title={trans.__('Keys (%1)', keyCount)}
        startsOpen={keysAskedFor > 0}
      >
        <KeysSection />
      </Section>
      <Section
        title={trans.__('Key service')}
        startsOpen={service !== undefined}
      >
        <ServiceSection />
      </Section>
      <Section title={trans.__('Settings in force')}>
        <SettingsSection notebooks={notebooks} />
      </Section>
    </>
  );
}
