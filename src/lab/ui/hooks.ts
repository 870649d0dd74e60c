/** Every view starts from these, so the styles load here: with the first view, not with JupyterLab. */
import * as React from 'react';

import '../../../style/index.js';
import { messageOf } from '../../core/errors.js';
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

export interface IFound<T> {
  value?: T;
  error?: string;
}

/** Something on the server, looked up again when a file is saved or one of `occasions` changes. */
export function useFound<T>(
  find: (contents: IServices['contents']) => Promise<T> | undefined,
  occasions: readonly unknown[]
): IFound<T> {
  const { contents } = useServices();
  const changes = useSignal(contents.fileChanged);
  const [found, setFound] = React.useState<IFound<T>>({});
  React.useEffect(() => {
    let isCurrent = true;
    find(contents)?.then(
      value => isCurrent && setFound({ value }),
      (error: unknown) => isCurrent && setFound({ error: messageOf(error) })
    );
    return () => void (isCurrent = false);
    // eslint-disable-next-line react-hooks/exhaustive-deps -- The occasions stand for `find`.
  }, [contents, changes, ...occasions]);
  return found;
}

/** The session, with a new render whenever it changes. */
export function useSession(): SealSession {
  const { session } = useServices();
  useSignal(session.changed);
  return session;
}
