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
import { runOnFiles, type IFileTarget } from '../files/run.js';
import { trans } from '../i18n.js';
import { Hint } from '../ui/controls.js';
import { useServices } from '../ui/hooks.js';
import { TileModel, type Cell, type IGridColumn } from './tile-model.js';

function cellText(cell: Cell): string {
  return typeof cell === 'string'
    ? cell
    : {
        null: 'null',
        locked: trans.__('locked'),
        loading: '…',
        failed: trans.__('cannot be read')
      }[cell.absent];
}

function topLevelColumns({ columns }: IReport): IGridColumn[] {
  const byName = new Map<string, IGridColumn>();
  for (const {
    path: [name],
    state
  } of columns) {
    remember(byName, name, () => ({ name, isLocked: true })).isLocked &&=
      state === 'locked';
  }
  return [...byName.values()];
}

/** A canvas cannot use CSS variables, so they are looked up whenever the theme changes. */
function applyTheme(grid: DataGrid): void {
  const css = (name: string): string =>
    getComputedStyle(document.body).getPropertyValue(`--jp-${name}`).trim();
  const [text, faint, font] = [
    css('ui-font-color0'),
    css('ui-font-color2'),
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
    textColor: ({ value }) => (typeof value === 'string' ? text : faint),
    font: ({ value }) => (typeof value === 'string' ? font : `italic ${font}`),
    elideDirection: 'right'
  });
  grid.cellRenderers.update({}, renderer);
}

function createGrid(
  model: TileModel,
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
  applyTheme(grid);
  return grid;
}

export function DataView({
  target,
  report
}: {
  target: IFileTarget;
  report: IReport;
}): React.ReactElement {
  const services = useServices();
  const host = React.useRef<HTMLDivElement>(null);
  const [cursor, setCursor] = React.useState('');
  React.useEffect(() => {
    if (!host.current?.isConnected) {
      return undefined;
    }
    const controller = new AbortController();
    const model = new TileModel(
      topLevelColumns(report),
      report.rows ?? 0,
      async (name, start, end) => {
        return (
          await runOnFiles(
            services,
            target,
            'preview',
            { names: [name], start, end },
            { signal: controller.signal }
          )
        )[0];
      }
    );
    const grid = createGrid(model, setCursor);
    Widget.attach(grid, host.current);
    const sizes = new ResizeObserver(() =>
      MessageLoop.sendMessage(grid, Widget.ResizeMessage.UnknownSize)
    );
    sizes.observe(host.current);
    const themes = new MutationObserver(() => applyTheme(grid));
    themes.observe(document.body, { attributeFilter: ['data-jp-theme-name'] });
    return () => {
      controller.abort();
      sizes.disconnect();
      themes.disconnect();
      // React has already taken the host out of the page, and Lumino refuses to detach from there.
      document.body.append(grid.node);
      grid.dispose();
    };
  }, [services, target, report]);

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
          {cursor || trans.__('Rows are decrypted in this tab as you scroll.')}
        </bdi>
      </p>
    </>
  );
}
