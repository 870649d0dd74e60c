/** Keys that a job makes on its way. They are saved before anything is sealed under them. */
import * as React from 'react';

import { trans } from '../../views/i18n.js';
import { Hint } from '../../views/ui/controls.js';
import {
  checkNewPassphrase,
  download,
  NewPassphraseFields,
  PassphraseField,
  type INewPassphrase
} from '../panel/keyring-dialogs.js';
import type { SealSession } from '../session.js';
import { useSession } from '../ui/hooks.js';

/** Asks for whatever saving needs: a new passphrase, the keyring's own, or nothing. */
export function Safekeeping({
  values,
  set
}: {
  values: INewPassphrase;
  set: (change: Partial<INewPassphrase>) => void;
}): React.ReactElement {
  const { saved } = useSession();
  return (
    <>
      {saved.isLocked ? (
        <PassphraseField
          value={values.passphrase}
          onChange={passphrase => set({ passphrase })}
        />
      ) : (
        !saved.isUnlocked && <NewPassphraseFields values={values} set={set} />
      )}
      <Hint>
        {trans.__(
          'New keys are saved in this browser under your passphrase, and a backup is downloaded. Keep both: a lost key is lost data.'
        )}
      </Hint>
    </>
  );
}

/** For an id that exists, the new key is its newest version. */
export async function makeKeys(
  { keyring, saved, preferences }: SealSession,
  ids: readonly string[],
  typed: INewPassphrase
): Promise<void> {
  if (ids.length === 0) {
    return;
  }
  if (saved.isLocked) {
    await saved.unlock(typed.passphrase);
  } else if (!saved.isUnlocked) {
    checkNewPassphrase(typed);
  }
  const made = ids.map(id => keyring.generate(id, preferences.masterKeyBits));
  try {
    await saved.save(saved.isUnlocked ? undefined : typed.passphrase);
  } catch (error) {
    made.forEach(key => keyring.remove(key));
    throw error;
  }
  download('parquet-seal-keyring.age', await saved.backUp());
}
