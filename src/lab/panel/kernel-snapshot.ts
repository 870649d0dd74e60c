import { PathExt } from '@jupyterlab/coreutils';
import { NotebookActions, type INotebookTracker } from '@jupyterlab/notebook';
import type { Kernel } from '@jupyterlab/services';
import * as React from 'react';

import { parseObject } from '../../core/json.js';
import { isAbsolute, isUrl } from '../../core/policy/patterns.js';
import type { Properties } from '../../core/properties/normalize.js';
import {
  describeProperty,
  type PropertyName
} from '../../core/properties/table.js';
import { useSignal } from '../../views/jobs.js';

const SNAPSHOT =
  "__import__('importlib').import_module('parquet_seal._notebook.panel').Snapshot()";
const SETTLE_MS = 300;

export interface IKernelSnapshot {
  frames: { name: string; columns: string[] }[];
  /** Its working folder on the server; null if it is outside. */
  folder?: string | null;
  /** With secrets masked. */
  settings: Record<string, string | undefined>;
  /** The fingerprints of the keys that it was given as values, by their ids. */
  keys?: Record<string, string>;
}

async function askKernel(
  kernel: Kernel.IKernelConnection
): Promise<IKernelSnapshot | undefined> {
  if ((await kernel.info).language_info.name !== 'python') {
    return undefined;
  }
  const request = {
    code: '',
    silent: true,
    store_history: false,
    user_expressions: { snapshot: SNAPSHOT }
  };
  const { content } = await kernel.requestExecute(request).done;
  const result =
    content.status === 'ok'
      ? (content.user_expressions.snapshot as { data?: Record<string, string> })
      : undefined;
  return parseObject(result?.data?.['text/plain'] ?? '') as
    IKernelSnapshot | undefined;
}

/** Empty where the kernel cannot tell. */
export async function takeSnapshot(
  kernel: Kernel.IKernelConnection | null | undefined
): Promise<IKernelSnapshot> {
  const snapshot = kernel && (await askKernel(kernel).catch(() => undefined));
  return snapshot ?? { frames: [], settings: {} };
}

/** The server's path for what the kernel calls `name`, if the server can show it. */
export function serverPath(
  notebookPath: string,
  snapshot?: IKernelSnapshot,
  name = ''
): string | undefined {
  const folder = snapshot?.folder ?? PathExt.dirname(notebookPath);
  const path = PathExt.join(folder, name);
  return snapshot?.folder === null ||
    isAbsolute(name) ||
    isUrl(name) ||
    name.startsWith('~') ||
    path.split('/')[0] === '..'
    ? undefined
    : path;
}

/** Where the kernel works, unless that is beyond the server's root: then the notebook's folder. */
export function kernelFolder(
  notebookPath: string,
  snapshot?: IKernelSnapshot
): string {
  return serverPath(notebookPath, snapshot) ?? PathExt.dirname(notebookPath);
}

/** Its secrets are masked, and no part of a plan. */
export function planSettings({ settings }: IKernelSnapshot): Properties {
  return Object.fromEntries(
    Object.entries(settings).filter(
      ([name]) => !describeProperty(name as PropertyName)?.secret
    )
  );
}

/** The keys that were given to the kernel as values, unless the panel holds the very same. */
export function kernelOnlyKeyIds(
  { keys = {} }: IKernelSnapshot,
  inPanel: Partial<Record<string, string>>
): string[] {
  return Object.keys(keys).filter(id => keys[id] !== inPanel[id]);
}

/** The active kernel's frames and settings, asked for again after each cell while the panel is open. */
export function useKernelSnapshot(
  notebooks: INotebookTracker | null,
  isVisible: boolean
): IKernelSnapshot | undefined {
  useSignal(notebooks?.currentChanged);
  const context = notebooks?.currentWidget?.sessionContext;
  const reconnections =
    useSignal(context?.connectionStatusChanged) +
    useSignal(context?.kernelChanged);
  const executions = useSignal(NotebookActions.executed);
  const kernel = context?.session?.kernel;
  const [state, setState] = React.useState<{
    kernel?: unknown;
    snapshot?: IKernelSnapshot;
  }>({});
  React.useEffect(() => {
    if (!kernel || !isVisible) {
      return undefined;
    }
    let isCurrent = true;
    const timer = setTimeout(() => {
      void takeSnapshot(kernel).then(
        snapshot => isCurrent && setState({ kernel, snapshot })
      );
    }, SETTLE_MS);
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [kernel, isVisible, executions, reconnections]);
  return state.kernel === kernel ? state.snapshot : undefined;
}
