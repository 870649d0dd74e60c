import {
  BasicKeyHandler,
  BasicMouseHandler,
  BasicSelectionModel,
  DataGrid,
  TextRenderer
} from '@lumino/datagrid';
import { MessageLoop } from '@lumino/messaging';
import { Widget } from '@lumino/widgets';
import * as React from 'react';

import { remember } from '../../core/collections.js';
import type { IReport } from '../../core/report/model.js';
import type { IFileTarget } from '../backend.js';
import { trans } from '../i18n.js';
import { Hint } from '../ui/controls.js';
import { runJob } from '../jobs.js';
import { TileModel, type Cell, type IGridColumn } from './tile-model.js';

function cellText(cell: Cell): string {
  return typeof cell === 'string'
    ? cell
    : {
        null: 'null',
        locked: trans.__('locked'),
        loading: '…',
        damaged: trans.__('DAMAGED'),
        failed: trans.__('cannot be read')
      }[cell.absent];
}

function topLevelColumns({ columns }: IReport): IGridColumn[] {
  const byName = new Map<string, IGridColumn>();
  for (const {
    path: [name],
    state,
    type
  } of columns) {
    remember(byName, name, () => ({
      name,
      isLocked: true,
      width: /^(TIMESTAMP|INT96|DECIMAL)/.test(type) ? 260 : undefined
    })).isLocked &&= state === 'locked';
  }
  return [...byName.values()];
}

/** A canvas cannot use CSS variables, so they are looked up whenever the theme changes. */
function applyTheme(grid: DataGrid, host: HTMLElement): void {
  const css = (name: string): string =>
    getComputedStyle(host).getPropertyValue(`--jp-${name}`).trim();
  const [text, faint, alarm, font] = [
    css('ui-font-color0'),
    css('ui-font-color2'),
    css('error-color1'),
    `12px ${css('ui-font-family')}`
  ];
  grid.style = {
    ...DataGrid.defaultStyle,
    voidColor: css('layout-color1'),
    backgroundColor: css('layout-color0'),
    headerBackgroundColor: css('layout-color2'),
    gridLineColor: css('border-color2'),
    headerGridLineColor: css('border-color1')
  };
  const renderer = new TextRenderer({
    format: ({ value }) => cellText(value as Cell),
    textColor: ({ value }) =>
      typeof value === 'string'
        ? text
        : (value as Exclude<Cell, string>).absent === 'damaged'
          ? alarm
          : faint,
    font: ({ value }) => (typeof value === 'string' ? font : `italic ${font}`),
    elideDirection: 'right'
  });
  grid.cellRenderers.update({}, renderer);
}

function createGrid(
  model: TileModel,
  columns: readonly IGridColumn[],
  onCursor: (description: string) => void
): DataGrid {
  const grid = new DataGrid({
    defaultSizes: {
      rowHeight: 24,
      columnWidth: 160,
      rowHeaderWidth: 72,
      columnHeaderHeight: 28
    }
  });
  grid.dataModel = model;
  columns.forEach(
    ({ width }, index) => width && grid.resizeColumn('body', index, width)
  );
  grid.keyHandler = new BasicKeyHandler();
  grid.mouseHandler = new BasicMouseHandler();
  grid.copyConfig = {
    ...DataGrid.defaultCopyConfig,
    format: ({ value }) => cellText(value as Cell)
  };
  const selection = (grid.selectionModel = new BasicSelectionModel({
    dataModel: model
  }));
  const describeCursor = (): void => {
    const { cursorRow: row, cursorColumn: column } = selection;
    if (row >= 0 && column >= 0) {
      const cell = model.data('body', row, column);
      const reason = typeof cell === 'string' ? undefined : cell.reason;
      onCursor(
        trans.__(
          '%1, row %2: %3',
          model.data('column-header', 0, column),
          row,
          reason ?? cellText(cell)
        )
      );
    }
  };
  selection.changed.connect(describeCursor);
  model.changed.connect(describeCursor);
  grid.viewport.node.tabIndex = 0;
  grid.viewport.node.setAttribute('role', 'application');
  grid.viewport.node.setAttribute(
    'aria-label',
    trans.__('Data preview. Move with the arrow keys.')
  );
  grid.viewport.node.addEventListener(
    'focus',
    () =>
      selection.isEmpty &&
      selection.select({
        r1: 0,
        c1: 0,
        r2: 0,
        c2: 0,
        cursorRow: 0,
        cursorColumn: 0,
        clear: 'all'
      })
  );
  return grid;
}

export function DataView({
  target,
  report
}: {
  target: IFileTarget;
  report: IReport;
}): React.ReactElement {
  const host = React.useRef<HTMLDivElement>(null);
  const [cursor, setCursor] = React.useState('');
  React.useEffect(() => {
    if (!host.current?.isConnected) {
      return undefined;
    }
    const controller = new AbortController();
    const columns = topLevelColumns(report);
    const model = new TileModel(
      columns,
      report.rows ?? 0,
      (names, start, end) =>
        runJob(
          target,
          'preview',
          { names, start, end },
          { signal: controller.signal }
        )
    );
    const grid = createGrid(model, columns, setCursor);
    const node = host.current;
    applyTheme(grid, node);
    Widget.attach(grid, node);
    const sizes = new ResizeObserver(() =>
      MessageLoop.sendMessage(grid, Widget.ResizeMessage.UnknownSize)
    );
    sizes.observe(node);
    const themes = new MutationObserver(() => applyTheme(grid, node));
    themes.observe(document.body, {
      attributeFilter: ['data-jp-theme-name', 'class']
    });
    return () => {
      controller.abort();
      sizes.disconnect();
      themes.disconnect();
      // React has already taken the host out of the page, and Lumino refuses to detach from there.
      document.body.append(grid.node);
      grid.dispose();
    };
  }, [target, report]);

  if (report.footer.integrity === 'failed' || !report.rows) {
    return (
      <Hint>
        {report.rows === 0
          ? trans.__('The file has no rows.')
          : trans.__('No data is shown until the footer can be trusted.')}
      </Hint>
    );
  }
  return (
    <>
      <div ref={host} className="jp-ParquetSeal-data" />
      <p className="jp-ParquetSeal-hint" aria-live="polite">
        <bdi>
          {cursor || trans.__('Rows are checked and decrypted as you scroll.')}
        </bdi>
      </p>
    </>
  );
}
