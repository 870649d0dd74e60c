/** Every view starts from these, so the styles load here: with the first view, not with JupyterLab. */
import * as React from 'react';

import '../../../style/index.js';
import { useSignal } from '../../views/jobs.js';
import type { SealSession } from '../session.js';
import { ServicesContext, type IServices } from './lazy-view.js';

export function useServices(): IServices {
  const services = React.useContext(ServicesContext);
  if (!services) {
    throw new Error('This view must be shown in a LazyView.');
  }
  return services;
}

/** The session, with a new render whenever it changes. */
export function useSession(): SealSession {
  const { session } = useServices();
  useSignal(session.changed);
  return session;
}
