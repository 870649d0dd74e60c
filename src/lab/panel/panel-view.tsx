import type { IDocumentManager } from '@jupyterlab/docmanager';
import type { INotebookTracker } from '@jupyterlab/notebook';
import * as React from 'react';

import { trans } from '../../views/i18n.js';
import { Action } from '../../views/ui/controls.js';
import { useSession } from '../ui/hooks.js';
import { useKernelSnapshot } from './kernel-snapshot.js';
import { KeysSection } from './keys-section.js';
import { PlanSection } from './plan-section.js';
import { ServiceSection } from './service-section.js';
import { SettingsSection } from './settings-section.js';

function Section({
  title,
  children
}: React.PropsWithChildren<{ title: string }>): React.ReactElement {
  return (
    <details className="jp-ParquetSeal-section" open>
      <summary>{title}</summary>
      <div>{children}</div>
    </details>
  );
}

/** Whether an element is on screen: a closed side bar should cost the kernel nothing. */
function useIsVisible(element: React.RefObject<HTMLElement>): boolean {
  const [isVisible, setVisible] = React.useState(false);
  React.useEffect(() => {
    const observer = new IntersectionObserver(entries =>
      setVisible(entries[entries.length - 1].isIntersecting)
    );
    if (element.current) {
      observer.observe(element.current);
    }
    return () => observer.disconnect();
  }, [element]);
  return isVisible;
}

export function PanelView({
  notebooks,
  documents
}: {
  notebooks: INotebookTracker | null;
  documents: IDocumentManager;
}): React.ReactElement {
  const session = useSession();
  const root = React.useRef<HTMLDivElement>(null);
  const snapshot = useKernelSnapshot(notebooks, useIsVisible(root));
  return (
    <div ref={root}>
      <header className="jp-ParquetSeal-spread">
        <h2>{trans.__('Parquet Encryption')}</h2>
        <Action
          label={trans.__('Lock')}
          description={trans.__(
            'Lock: forget all keys and tokens, in every tab'
          )}
          disabled={!session.hasSecrets}
          onClick={() => session.lockAllTabs()}
        />
      </header>
      <Section title={trans.__('Master keys')}>
        <KeysSection />
      </Section>
      <Section title={trans.__('Key service')}>
        <ServiceSection />
      </Section>
      <Section title={trans.__('Encryption plan')}>
        <PlanSection
          snapshot={snapshot}
          notebook={notebooks?.currentWidget}
          documents={documents}
        />
      </Section>
      <Section title={trans.__('Settings in force')}>
        <SettingsSection snapshot={snapshot} />
      </Section>
    </div>
  );
}
