/** A passkey keeps the saved keyring's passphrase, in an age file of its own. */
import { armor, Decrypter, Encrypter, webauthn } from 'age-encryption';

import { KeyAccessError } from '../../core/errors.js';
import { trans } from '../../views/i18n.js';

interface IKept {
  /** Names the credential. It is no secret. */
  identity: string;
  file: string;
}

export async function keepUnderNewPasskey(passphrase: string): Promise<string> {
  try {
    const identity = await webauthn.createCredential({
      keyName: 'parquet-seal keyring'
    });
    const encrypter = new Encrypter();
    encrypter.addRecipient(new webauthn.WebAuthnRecipient({ identity }));
    const kept: IKept = {
      identity,
      file: armor.encode(await encrypter.encrypt(passphrase))
    };
    return JSON.stringify(kept);
  } catch {
    throw new KeyAccessError(
      'key_missing',
      trans.__(
        'No passkey was added. It needs an authenticator with the PRF extension, and JupyterLab at an HTTPS address or at localhost, not at an IP address.'
      )
    );
  }
}

export async function recallWithPasskey(stored: string): Promise<string> {
  try {
    const { identity, file } = JSON.parse(stored) as IKept;
    const decrypter = new Decrypter();
    decrypter.addIdentity(new webauthn.WebAuthnIdentity({ identity }));
    return await decrypter.decrypt(armor.decode(file), 'text');
  } catch {
    throw new KeyAccessError(
      'key_missing',
      trans.__(
        'The passkey did not answer. Try again, or unlock with the passphrase.'
      )
    );
  }
}
