import { footerAad, frame } from '../crypto/modules.js';
import { FileCryptoMetaData, FileMetaData } from '../format/structs.js';
import { encodeTail } from '../format/tail.js';
import { encode } from '../format/thrift.js';
import type { IEncryptionPlan, IPlannedKey } from '../keys/plan.js';

export type FooterPlan = Pick<
  IEncryptionPlan,
  'identity' | 'parameters' | 'plaintextFooter'
> & { footer: Pick<IPlannedKey, 'cipher' | 'metadata'> };

/** The end of a file: its footer, encrypted or signed as the plan says, or plain without one. */
export async function sealFooter(
  metadata: FileMetaData,
  plan?: FooterPlan
): Promise<Uint8Array> {
  const unsigned = {
    ...metadata,
    encryption_algorithm: undefined,
    footer_signing_key_metadata: undefined
  };
  if (!plan) {
    return encodeTail('PAR1', [encode(FileMetaData, unsigned)]);
  }
  const { cipher, metadata: key_metadata } = plan.footer;
  const encryption_algorithm = { [plan.identity.algorithm]: plan.parameters };
  const aad = footerAad(plan.identity);
  if (plan.plaintextFooter) {
    const footer = encode(FileMetaData, {
      ...unsigned,
      encryption_algorithm,
      footer_signing_key_metadata: key_metadata
    });
    return encodeTail('PAR1', [footer, await cipher.sign(footer, aad)]);
  }
  const sealed = await cipher.seal(encode(FileMetaData, unsigned), aad);
  return encodeTail('PARE', [
    encode(FileCryptoMetaData, { encryption_algorithm, key_metadata }),
    ...frame(sealed)
  ]);
}
