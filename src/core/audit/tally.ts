import { remember, sum, unique } from '../collections.js';
import { proven, type IGroup, type ISource } from './evidence.js';
import { SlotSet } from './fingerprints.js';
import type { Secrets } from './secrets.js';

export const MOST_PLACES = 10;

/** Where in its file a text stands, or the part of it that ends at an offset. */
export type Place = string | ((offset: number) => string);

export interface ICopies {
  source: ISource;
  groups: IGroup[];
  count: number;
  places: string[];
}

/** The values that one file holds. Each counts once, so texts may overlap. */
export class Tally {
  private readonly _seen: SlotSet;
  private readonly _found = new Map<
    IGroup,
    { count: number; places: Set<string> }
  >();
  private _tries = 0;

  constructor(
    private readonly _secrets: Secrets,
    private readonly _isOfNames = false
  ) {
    this._seen = new SlotSet(_secrets.slots);
  }

  /** @param isRest - The text was searched already in a better form, so only new values get its place. */
  search(bytes: Uint8Array, place: Place, isRest = false): void {
    this._tries += this._secrets.search(
      bytes,
      ({ group, slot, end }) => {
        const found = remember(this._found, group, () => ({
          count: 0,
          places: new Set<string>()
        }));
        const isNew = this._seen.add(slot);
        found.count += Number(isNew);
        if (found.places.size < MOST_PLACES && (isNew || !isRest)) {
          found.places.add(typeof place === 'string' ? place : place(end));
        }
      },
      this._isOfNames
    );
  }

  /** Those that chance does not explain, by their source. */
  copies(): ICopies[] {
    const countOf = (group: IGroup): number =>
      this._found.get(group)?.count ?? 0;
    return unique([...this._found.keys()].map(group => group.source))
      .map(source => {
        const groups = proven(source, countOf, this._tries);
        const places = groups.flatMap(group => [
          ...(this._found.get(group)?.places ?? [])
        ]);
        return {
          source,
          groups,
          count: sum(groups.map(countOf)),
          places: unique(places)
            .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }))
            .slice(0, MOST_PLACES)
        };
      })
      .filter(({ count }) => count > 0);
  }
}
