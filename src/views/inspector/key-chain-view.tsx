import * as React from 'react';

import type { IKeyChain, IReport } from '../../core/report/model.js';
import { trans } from '../i18n.js';
import { Hint, Table } from '../ui/controls.js';
import { Paged } from '../ui/paged.js';
import { KeyColors } from './colors.js';

interface ILink {
  masterKeyId: string;
  chain: IKeyChain;
  protects: string;
  sharesFooterKey?: boolean;
}

function linksOf({ footer, columns }: IReport): ILink[] {
  const holders = [
    { ...footer, protects: trans.__('the footer'), usesFooterKey: false },
    ...columns.map(column => ({ ...column, protects: column.path.join('.') }))
  ];
  return holders.flatMap(
    ({ masterKeyId, keyChain, protects, usesFooterKey }) =>
      masterKeyId !== null && keyChain
        ? [
            {
              masterKeyId,
              chain: keyChain,
              protects,
              sharesFooterKey: usesFooterKey
            }
          ]
        : []
  );
}

function describeDataKey({ chain, sharesFooterKey }: ILink): string {
  if (chain.dataKeyBits === null) {
    return trans.__('locked');
  }
  const kind =
    chain.wrapping === 'direct'
      ? trans.__('the master key itself')
      : sharesFooterKey
        ? trans.__('the footer’s')
        : trans.__('random');
  return trans.__('%1, %2 bits', kind, chain.dataKeyBits);
}

export function KeyChainView({
  report
}: {
  report: IReport;
}): React.ReactElement {
  const colors = new KeyColors(report);
  const links = linksOf(report).sort(
    (a, b) =>
      colors.keyIds.indexOf(a.masterKeyId) -
      colors.keyIds.indexOf(b.masterKeyId)
  );
  if (links.length === 0) {
    return (
      <Hint>{report.footer.reason ?? trans.__('The file uses no keys.')}</Hint>
    );
  }
  const head = [
    trans.__('Master key'),
    trans.__('Key-encryption key'),
    trans.__('Data key'),
    trans.__('Protects')
  ];
  return (
    <div className="jp-ParquetSeal-chain">
      <Hint>
        {trans.__(
          'Each key wraps the one to its right. Only wrapped keys are stored, and no key is shown here.'
        )}{' '}
        {links[0].chain.external
          ? trans.__('They are in a key material file beside the data.')
          : trans.__('They are in the footer.')}
      </Hint>
      <Paged items={links} pageSize={100} nameOf={link => link.protects}>
        {shown => (
          <Table label={trans.__('Key chain')} head={head}>
            {shown.map((link, index) => (
              <tr key={index}>
                <th scope="row">
                  <span
                    className="jp-ParquetSeal-swatch"
                    {...colors.ofKey(
                      link.masterKeyId,
                      link.chain.dataKeyBits === null
                    )}
                  />
                  <bdi>{link.masterKeyId}</bdi>
                </th>
                <td>
                  {link.chain.kekId === null
                    ? trans.__('none')
                    : trans.__('id %1', link.chain.kekId)}
                </td>
                <td>{describeDataKey(link)}</td>
                <td>
                  <bdi>{link.protects}</bdi>
                </td>
              </tr>
            ))}
          </Table>
        )}
      </Paged>
    </div>
  );
}
