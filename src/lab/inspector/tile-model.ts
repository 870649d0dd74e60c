import { DataModel } from '@lumino/datagrid';

import type { IColumnValues } from '../../core/codec/hyparquet.js';
import { displayValue } from '../../core/codec/values.js';
import { messageOf } from '../../core/errors.js';

const TILE_ROWS = 2000;
const MOST_TILES = 200;
const MOST_REQUESTS = 3;
const RETRY_AFTER_MS = 5000;

export interface IGridColumn {
  name: string;
  isLocked: boolean;
}

/** What a cell holds when it holds no value. A string is always a value. */
export type Cell =
  | string
  | { absent: 'null' | 'locked' | 'loading' | 'failed'; reason?: string };

export type TileLoader = (
  name: string,
  start: number,
  end: number
) => Promise<IColumnValues>;

/** A grid's data, loaded a tile (part of one column) at a time as it comes into view. */
export class TileModel extends DataModel {
  /** In the order of last use. */
  private readonly _tiles = new Map<
    string,
    IColumnValues & { loadedAt: number }
  >();
  private readonly _loading = new Set<string>();

  constructor(
    private readonly _columns: readonly IGridColumn[],
    private readonly _rows: number,
    private readonly _load: TileLoader
  ) {
    super();
  }

  rowCount(region: DataModel.RowRegion): number {
    return region === 'body' ? this._rows : 1;
  }

  columnCount(region: DataModel.ColumnRegion): number {
    return region === 'body' ? this._columns.length : 1;
  }

  data(region: DataModel.CellRegion, row: number, column: number): Cell {
    if (region !== 'body') {
      return region === 'column-header'
        ? this._columns[column].name
        : region === 'row-header'
          ? String(row)
          : '';
    }
    if (this._columns[column].isLocked) {
      return { absent: 'locked' };
    }
    const start = row - (row % TILE_ROWS);
    const id = `${column}:${start}`;
    const tile = this._tiles.get(id);
    if (
      !tile ||
      (!tile.values && Date.now() - tile.loadedAt > RETRY_AFTER_MS)
    ) {
      void this._request(id, this._columns[column].name, start);
    }
    if (!tile) {
      return { absent: 'loading' };
    }
    this._tiles.delete(id);
    this._tiles.set(id, tile);
    const value = tile.values?.[row - start];
    return value === undefined
      ? { absent: 'failed', reason: tile.error }
      : value === null
        ? { absent: 'null' }
        : displayValue(value);
  }

  /** Requests past the limit are dropped: each arrival repaints, which asks for what is still in view. */
  private async _request(
    id: string,
    name: string,
    start: number
  ): Promise<void> {
    if (this._loading.has(id) || this._loading.size >= MOST_REQUESTS) {
      return;
    }
    this._loading.add(id);
    const tile = await this._load(name, start, start + TILE_ROWS).catch(
      (error: unknown) => ({ name, error: messageOf(error) })
    );
    this._loading.delete(id);
    this._tiles.set(id, { ...tile, loadedAt: Date.now() });
    for (const oldest of [...this._tiles.keys()].slice(0, -MOST_TILES)) {
      this._tiles.delete(oldest);
    }
    this.emitChanged({
      type: 'cells-changed',
      region: 'body',
      row: 0,
      column: 0,
      rowSpan: this._rows,
      columnSpan: this._columns.length
    });
  }
}
