import type { Properties } from '../../core/properties/normalize.js';
import type { IServices } from '../ui/lazy-view.js';
import type {
  ArgumentsOf,
  IJobHost,
  OperationName,
  OutcomeOf
} from '../worker-engine.js';
import { ContentsStorage } from './contents-storage.js';
import { droppedStorage } from './dropped-storage.js';
import { FileServer } from './file-server.js';

interface IFiles {
  path: string;
  /** Local files, among which `path` names one. Without them it is a path on the server. */
  dropped?: readonly File[];
  /** On top of the panel's. */
  properties?: Properties;
}

/** Run an operation in the worker, on the server's files or dropped ones. No kernel takes part. */
export async function runOnFiles<Name extends OperationName>(
  { session, contents }: IServices,
  { path, dropped, properties = {} }: IFiles,
  operation: Name,
  options: Omit<ArgumentsOf<Name>, 'path'>,
  host: Omit<IJobHost, 'answer'> = {}
): Promise<OutcomeOf<Name>> {
  const server = new FileServer(
    dropped ? droppedStorage(dropped) : new ContentsStorage(contents)
  );
  const request = {
    ...options,
    path,
    properties: [...session.layers, properties]
  };
  try {
    return await session.run(operation, request as never, {
      ...host,
      answer: (method, params, data) => server.answer(method, params, data)
    });
  } finally {
    await server.release();
  }
}

/** Whether or not the job ends well, what is shown of its target is out of date. */
export function changing<T>(
  { news }: IServices,
  path: string,
  change: 'written' | 'rotated',
  job: Promise<T>
): Promise<T> {
  return job.finally(() => news.learn(path, { change }));
}
