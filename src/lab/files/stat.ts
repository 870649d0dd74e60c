import { ServerConnection, type Contents } from '@jupyterlab/services';

/** An underscore hides a file from Spark. A dot would hide it from the contents API too. */
export const TEMPORARY_PREFIX = '_parquet-seal-';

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
