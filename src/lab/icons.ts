import { LabIcon } from '@jupyterlab/ui-components';

function icon(name: string, shapes: string): LabIcon {
  return new LabIcon({
    name: `parquet-seal:${name}`,
    svgstr: `<svg xmlns="http://www.w3.org/2000/svg" width="16" viewBox="0 0 24 24"><g class="jp-icon3 jp-icon-selectable" fill="#616161" fill-rule="evenodd">${shapes}</g></svg>`
  });
}

export const keyIcon = icon(
  'key',
  '<path d="M7 6a6 6 0 1 0 5.66 8H16v4h3v-4h1v3h3v-7H12.66A6 6 0 0 0 7 6zm0 3.8a2.2 2.2 0 1 1 0 4.4 2.2 2.2 0 0 1 0-4.4z"/>'
);

export const parquetIcon = icon(
  'file',
  '<path d="M3 3h4v18H3zM9 3h4v8H9zM15 3h4v4h-4z"/><path d="M16.5 9A3.5 3.5 0 0 0 13 12.5V14h-2v8h11v-8h-2v-1.5A3.5 3.5 0 0 0 16.5 9zm0 2a1.5 1.5 0 0 1 1.5 1.5V14h-3v-1.5a1.5 1.5 0 0 1 1.5-1.5z"/>'
);
