/** The plan and the service's address survive a reload, so that no cell silently loses them. */
import { parseObject } from '../core/json.js';
import type { INamedConnection } from '../core/kms/client.js';
import type { Layer } from '../core/properties/normalize.js';

const ITEM = 'parquet-seal:panel';

export interface IService extends INamedConnection {
  /** Its master keys, where the token may list them. */
  keyIds: string[];
}

export interface IPanelState {
  plan?: Layer;
  service?: IService;
  /** See `SealSession.planOwner`. */
  planOwner?: string;
}

export function withoutToken({ service, ...rest }: IPanelState): IPanelState {
  return { ...rest, service: service && { ...service, token: undefined } };
}

export function loadPanelState(): IPanelState {
  return parseObject(sessionStorage.getItem(ITEM) ?? '') ?? {};
}

export function savePanelState(state: IPanelState): void {
  sessionStorage.setItem(ITEM, JSON.stringify(withoutToken(state)));
}
