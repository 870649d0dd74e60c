/** Other tools replace files too, and a verdict must not outlast the bytes that it is about. */
import * as React from 'react';

import { useSignal } from '../../views/jobs.js';
import { statIfPresent } from '../files/contents-api.js';
import { useServices } from '../ui/hooks.js';

const POLL_MS = 2000;
/** A file that is still being written would look damaged. */
const SETTLE_MS = 500;

/**
 * Counts the changes to a path's size or time that no job of ours has announced.
 * @param view - The server is asked only while this is on show.
 */
export function useOutsideChanges(
  path: string | undefined,
  view: React.RefObject<HTMLElement>
): number {
  const { contents, news } = useServices();
  const [count, increment] = React.useReducer((value: number) => value + 1, 0);
  useSignal(news.changed);
  const announced = news.revisionOf(path ?? '');
  React.useEffect(() => {
    if (path === undefined) {
      return undefined;
    }
    let isCurrent = true;
    let timer: number | undefined;
    let shown: string | undefined;
    let latest: string | undefined;
    const look = async (): Promise<void> => {
      const before = latest;
      if (!shown || (!document.hidden && view.current?.offsetParent)) {
        latest = await statIfPresent(contents, path).then(
          model => `${model?.last_modified} ${model?.size}`,
          () => before
        );
      }
      if (!isCurrent) {
        return;
      }
      shown ??= latest;
      if (latest !== shown && latest === before) {
        shown = latest;
        increment();
      }
      timer = window.setTimeout(
        () => void look(),
        latest === shown ? POLL_MS : SETTLE_MS
      );
    };
    void look();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [contents, path, view, announced]);
  return count;
}
