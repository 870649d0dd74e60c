import { DataModel } from '@lumino/datagrid';

import type { IColumnValues } from '../../core/codec/hyparquet.js';
import { displayValue } from '../../core/codec/values.js';
import { remember } from '../../core/collections.js';
import { messageOf } from '../../core/errors.js';

const TILE_ROWS = 2000;
const MOST_TILES = 200;
const RETRY_AFTER_MS = 5000;

export interface IGridColumn {
  name: string;
  isLocked: boolean;
  /** In pixels, where its values need more than the usual. */
  width?: number;
}

/** What a cell holds when it holds no value. A string is always a value. */
export type Cell =
  | string
  | {
      absent: 'null' | 'locked' | 'loading' | 'failed' | 'damaged';
      reason?: string;
    };

export type TileLoader = (
  names: string[],
  start: number,
  end: number
) => Promise<IColumnValues[]>;

/** A grid's data, loaded a tile (part of one column) at a time as it comes into view. */
export class TileModel extends DataModel {
  /** In the order of last use. */
  private readonly _tiles = new Map<
    string,
    IColumnValues & { loadedAt: number }
  >();
  /** The columns that the present paint has found missing, by their tile's first row. */
  private readonly _wanted = new Map<number, Set<number>>();
  private _isLoading = false;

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
      (!tile.values &&
        !tile.problem &&
        Date.now() - tile.loadedAt > RETRY_AFTER_MS)
    ) {
      this._want(column, start);
    }
    if (!tile) {
      return { absent: 'loading' };
    }
    this._tiles.delete(id);
    this._tiles.set(id, tile);
    const value = tile.values?.[row - start];
    return value === undefined
      ? { absent: tile.problem ? 'damaged' : 'failed', reason: tile.error }
      : value === null
        ? { absent: 'null' }
        : displayValue(value);
  }

  /** What is missed during a request is not kept: its arrival repaints, which asks for what is still in view. */
  private _want(column: number, start: number): void {
    if (!this._isLoading) {
      if (this._wanted.size === 0) {
        queueMicrotask(() => void this._request());
      }
      remember(this._wanted, start, () => new Set()).add(column);
    }
  }

  /** One job for all the columns in view. */
  private async _request(): Promise<void> {
    const [[start, wanted]] = this._wanted;
    const columns = [...wanted];
    const names = columns.map(column => this._columns[column].name);
    this._wanted.clear();
    this._isLoading = true;
    const tiles = await this._load(names, start, start + TILE_ROWS).catch(
      (error: unknown) => names.map(name => ({ name, error: messageOf(error) }))
    );
    this._isLoading = false;
    tiles.forEach((tile, index) =>
      this._tiles.set(`${columns[index]}:${start}`, {
        ...tile,
        loadedAt: Date.now()
      })
    );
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
