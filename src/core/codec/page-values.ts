/** A leaf's values page by page, without nulls or nesting. Memory does not grow with the row group. */
import { parquetMetadata, parquetSchema, type SchemaTree } from 'hyparquet';
import { compressors } from 'hyparquet-compressors';
import { parquetHeader } from 'hyparquet/src/column.js';
import { convert, DEFAULT_PARSERS } from 'hyparquet/src/convert.js';
import {
  decompressPage,
  readDataPage,
  readDataPageV2
} from 'hyparquet/src/datapage.js';
import { readPlain } from 'hyparquet/src/plain.js';

import { concat, utf8 } from '../bytes.js';
import { FormatError } from '../errors.js';
import type { IChunk } from '../file/chunk.js';
import { valuesHeaderOf, type IPage } from '../file/page.js';
import type { ILeaf } from '../format/schema.js';
import { CODECS, FileMetaData, PageHeader } from '../format/structs.js';
import { encodeTail } from '../format/tail.js';
import { encode } from '../format/thrift.js';
import { checkLimit } from '../limits.js';
import { typeName } from '../report/types.js';
import { formatterFor } from './exact.js';
import { ownBuffer } from './hyparquet.js';

type Decoder = Parameters<typeof readDataPage>[2];

/** Each takes some tens of bytes once decoded. Writers put about 20,000 in a page. */
const MOST_VALUES_IN_PAGE = 2 ** 25;
const CONVERTED = /^(UUID|FLOAT16|UINT32|UINT64|INT96)$/;

export interface IPageValues {
  /** Text as its bytes, and all else as a person would write it. A dictionary's values come once. */
  values: Uint8Array[];
  /** How many of the column's values, repeated or not, the page stands for. */
  count: number;
}

function readerOf(bytes: Uint8Array): { view: DataView; offset: number } {
  const { buffer, byteOffset, length } = bytes;
  return { view: new DataView(buffer, byteOffset, length), offset: 0 };
}

function pathsToLeaves(node: SchemaTree): SchemaTree[][] {
  return node.children.length === 0 && node.element.type
    ? [[node]]
    : node.children.flatMap(pathsToLeaves).map(path => [node, ...path]);
}

function storedValues(
  { header: ours, body }: IPage,
  decoder: Decoder
): { stored: ArrayLike<unknown>; count: number } {
  const header = parquetHeader(readerOf(encode(PageHeader, ours)));
  const { data_page_header: v1, dictionary_page_header: dictionary } = header;
  const { type, element, codec } = decoder;
  const plain = (): Uint8Array =>
    decompressPage(body, header.uncompressed_page_size, codec, compressors);
  if (dictionary) {
    const { num_values: count } = dictionary;
    const stored = readPlain(
      readerOf(plain()),
      type,
      count,
      element.type_length
    );
    return { stored, count: 0 };
  }
  const { dataPage } = v1
    ? readDataPage(plain(), v1, decoder)
    : readDataPageV2(body, header, decoder);
  const { encoding = '' } = v1 ?? header.data_page_header_v2 ?? {};
  return {
    stored: encoding.endsWith('_DICTIONARY') ? [] : dataPage,
    count: dataPage.length
  };
}

function asText(
  stored: ArrayLike<unknown>,
  { element }: ILeaf,
  decoder: Decoder
): Uint8Array[] {
  const name = typeName(element);
  const format = name === 'JSON' ? undefined : formatterFor(element);
  const values = CONVERTED.test(name)
    ? convert(stored as unknown[], decoder)
    : stored;
  return Array.from(values, value => {
    const shown: unknown = format ? format(value) : value;
    return shown instanceof Uint8Array ? shown : utf8(String(shown));
  });
}

export class PageDecoder {
  private readonly _schemaPaths: SchemaTree[][];

  constructor(
    { version, schema }: FileMetaData,
    private readonly _leaves: readonly ILeaf[]
  ) {
    const footer = encode(FileMetaData, {
      version,
      schema,
      num_rows: 0,
      row_groups: []
    });
    const file = concat([utf8('PAR1'), encodeTail('PAR1', [footer])]);
    this._schemaPaths = pathsToLeaves(
      parquetSchema(parquetMetadata(ownBuffer(file)))
    );
  }

  decode({ column, meta, path }: IChunk, page: IPage): IPageValues {
    checkLimit('decompressed page size', page.header.uncompressed_page_size);
    if (valuesHeaderOf(page.header).num_values > MOST_VALUES_IN_PAGE) {
      throw new FormatError(
        'limit',
        `A page holds more than ${MOST_VALUES_IN_PAGE} values. Write the file again with smaller pages.`
      );
    }
    const schemaPath = this._schemaPaths[column];
    const { element } = schemaPath[schemaPath.length - 1];
    const decoder = {
      pathInSchema: path,
      type: element.type,
      codec: CODECS[meta.codec],
      parsers: {
        ...DEFAULT_PARSERS,
        timestampFromNanoseconds: (count: bigint) => count
      },
      element,
      schemaPath,
      compressors
    } as Decoder;
    try {
      const { stored, count } = storedValues(page, decoder);
      return { values: asText(stored, this._leaves[column], decoder), count };
    } catch {
      // The decoder's own message might quote a value.
      throw new FormatError(
        'unsupported',
        'A page cannot be decoded: it is damaged, or its encoding is unknown. Write the file again.'
      );
    }
  }
}
