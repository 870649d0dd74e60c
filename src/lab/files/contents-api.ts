import { ServerConnection, type Contents } from '@jupyterlab/services';
import { fromBase64 } from '../../core/bytes.js';

import { messageOf, StorageError } from '../../core/errors.js';
import { quote } from '../../core/names.js';

/** An underscore hides a file from Spark. A dot would hide it from the contents API too. */
export const TEMPORARY_PREFIX = '_parquet-seal-';
const LONGEST_LINK = 4096;

/** Whether this is the name that a file gets while it is being replaced. */
export function isSetAside(path: string): boolean {
  return path.includes(TEMPORARY_PREFIX) && path.endsWith('.old');
}

/** For a link, the server gives the length of the path that it points to, and no other sign. */
export function mayBeLink(model: Contents.IModel | undefined): boolean {
  return Boolean(model?.size && model.size <= LONGEST_LINK);
}

export async function statIfPresent(
  contents: Contents.IManager,
  path: string
): Promise<Contents.IModel | undefined> {
  try {
    return await contents.get(path, { content: false });
  } catch (error) {
    // JupyterLite throws a plain error for a missing file.
    const isMissing =
      error instanceof ServerConnection.ResponseError
        ? error.response.status === 404
        : /not find/i.test(String(error));
    if (isMissing) {
      return undefined;
    }
    throw error;
  }
}

export async function io<T>(path: string, work: () => Promise<T>): Promise<T> {
  try {
    return await work();
  } catch (error) {
    throw error instanceof StorageError
      ? error
      : new StorageError(
          'io',
          `Could not read or write ${quote(path)}: ${messageOf(error)}. Check the connection to the server.`
        );
  }
}

export async function download(
  contents: Contents.IManager,
  path: string
): Promise<Uint8Array> {
  const { content } = (await contents.get(path, {
    content: true,
    type: 'file',
    format: 'base64'
  })) as { content: string };
  const bytes = fromBase64(content.replace(/\s/g, ''));
  if (!bytes) {
    throw new Error('the server did not send it as base64');
  }
  return bytes;
}
