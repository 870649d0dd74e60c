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

/** Columns in row groups. No padlock: a file's name does not say whether it is encrypted. */
export const parquetIcon = icon(
  'file',
  '<path d="M3 3h5v8H3zM9.5 3h5v8h-5zM16 3h5v8h-5zM3 13h5v8H3zM9.5 13h5v8h-5zM16 13h5v8h-5z"/>'
);
