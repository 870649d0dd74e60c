import type { ISignal } from '@lumino/signaling';
import * as React from 'react';

import { toSealError, type SealError } from '../../core/errors.js';
import { runOnFiles, type IFileTarget } from '../files/run.js';
import type { SealSession } from '../session.js';
import type {
  ArgumentsOf,
  OperationName,
  OutcomeOf
} from '../worker-engine.js';
import { ServicesContext, type IServices } from './lazy-view.js';

export function useServices(): IServices {
  const services = React.useContext(ServicesContext);
  if (!services) {
    throw new Error('This view must be shown in a LazyView.');
  }
  return services;
}

/** Render again on each emission, and count them. */
export function useSignal<Sender, Args>(
  signal: ISignal<Sender, Args> | undefined
): number {
  const [count, increment] = React.useReducer((value: number) => value + 1, 0);
  React.useEffect(() => {
    const slot = (): void => increment();
    signal?.connect(slot);
    return () => void signal?.disconnect(slot);
  }, [signal]);
  return count;
}

/** The session, with a new render whenever it changes. */
export function useSession(): SealSession {
  const { session } = useServices();
  useSignal(session.changed);
  return session;
}

export interface IJobState<T> {
  value?: T;
  error?: SealError;
  progress?: number;
}

/**
 * Run an operation on a file, and again whenever the keys or the arguments change.
 * An earlier result is never shown meanwhile: it may have needed a key that is gone.
 */
export function useJob<Name extends OperationName>(
  target: IFileTarget,
  operation: Name,
  options: Omit<ArgumentsOf<Name>, 'path'>
): IJobState<OutcomeOf<Name>> {
  const services = useServices();
  const { scope, layers } = useSession();
  const { dropped, ...plainTarget } = target;
  const identity = JSON.stringify([
    operation,
    plainTarget,
    options,
    scope,
    layers
  ]);
  const [state, setState] = React.useState<
    IJobState<OutcomeOf<Name>> & { identity?: string; dropped?: unknown }
  >({});
  React.useEffect(() => {
    const controller = new AbortController();
    const update = (next: IJobState<OutcomeOf<Name>>): void => {
      if (!controller.signal.aborted) {
        setState({ ...next, identity, dropped });
      }
    };
    runOnFiles(services, target, operation, options, {
      signal: controller.signal,
      onProgress: progress => update({ progress })
    }).then(
      value => update({ value }),
      (error: unknown) => update({ error: toSealError(error) })
    );
    return () => controller.abort();
    // eslint-disable-next-line react-hooks/exhaustive-deps -- `identity` stands for the objects, which are new on each render.
  }, [services, identity, dropped]);
  return state.identity === identity && state.dropped === dropped ? state : {};
}
