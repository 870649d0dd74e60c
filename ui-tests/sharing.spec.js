import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';

import { ROOT } from '../scripts/tools.mjs';
import { keyList, runPython } from './support/files.js';
import {
  answer,
  command,
  dialog,
  expect,
  openPanel,
  PASSPHRASE,
  pasteKeys,
  press,
  started,
  test
} from './support/lab.js';
import { onServer } from './support/servers.js';

const keysIn = panel =>
  panel.getByRole('list', { name: 'Master keys' }).getByRole('listitem');
const age = (program, args, input) =>
  execFileSync(program, args, { input, encoding: 'utf8', stdio: 'pipe' });

async function personAt(browser, url) {
  const page = await (await browser.newContext()).newPage();
  await page.goto(`${url}/lab?reset`);
  await started(page);
  return page;
}

test('keys go to a colleague and to a nightly job, with no passphrase', async ({
  page,
  browser,
  baseURL,
  tmpPath
}, { outputDir }) => {
  const colleague = await personAt(browser, baseURL);
  const theirs = await openPanel(colleague);
  await press(theirs, 'Create my recipient…');
  await answer(
    colleague,
    { Passphrase: PASSPHRASE, 'The same again': PASSPHRASE },
    'Save'
  );
  const recipient = await theirs.getByText(/^age1/).innerText();
  const identity = onServer(tmpPath, 'job.txt');
  age('age-keygen', ['-o', identity]);

  const mine = await pasteKeys(page, keyList('k1', 'k2', 'k3'));
  const fingerprint = await keysIn(mine).nth(1).locator('code').innerText();
  await press(mine, 'Share keys…');
  await answer(page, { Recipients: recipient }, 'Share');
  await expect(dialog(page)).toContainText('Choose at least one key');
  await dialog(page).getByLabel('k1').check();
  await dialog(page).getByLabel('k2').check();
  await answer(page, { Recipients: readFileSync(identity, 'utf8') }, 'Share');
  await expect(dialog(page).getByRole('alert')).toHaveText(
    /^Recipient 1 is not valid[^-]*$/
  );
  const download = page.waitForEvent('download');
  await page.screenshot({ path: `${outputDir}/share.png` });
  await answer(
    page,
    { Recipients: `${recipient}\n${age('age-keygen', ['-y', identity])}` },
    'Share'
  );
  const file = onServer(tmpPath, 'shared.age');
  await (await download).saveAs(file);

  const opened = JSON.parse(age('age', ['--decrypt', '-i', identity, file]));
  expect([opened.keys.map(key => key.id), opened.identity]).toEqual([
    ['k1', 'k2'],
    undefined
  ]);
  expect(
    runPython(
      tmpPath,
      `seal.write(people(), "f", {"seal.keyring": "file:shared.age", "seal.keyring.secret": "file:job.txt", "uniform.key": "k2"}); print(len(arrow_read("f")))`
    )
  ).toBe('1000');

  await press(theirs, 'Import…');
  await dialog(colleague).getByLabel('Keyring file').setInputFiles(file);
  await answer(colleague, {}, 'Open');
  await expect(dialog(colleague).getByRole('listitem')).toHaveText([
    /^k1.*new$/,
    `k2 ${fingerprint}new`
  ]);
  await expect(colleague.locator('#parquet-seal-keys li strong')).toHaveCount(
    0
  );
  await colleague.screenshot({ path: `${outputDir}/import.png` });
  await answer(colleague, {}, 'Add');
  await expect(keysIn(theirs)).toHaveCount(2);
  await colleague.context().close();
});

test('a keyring of format 1 gains a passkey, and outlives it', async ({
  browser,
  baseURL
}, { outputDir }) => {
  // WebAuthn refuses an IP address.
  const page = await personAt(
    browser,
    baseURL.replace('127.0.0.1', 'localhost')
  );
  const devTools = await page.context().newCDPSession(page);
  await devTools.send('WebAuthn.enable');
  const { authenticatorId } = await devTools.send(
    'WebAuthn.addVirtualAuthenticator',
    {
      options: {
        protocol: 'ctap2',
        transport: 'internal',
        hasResidentKey: true,
        hasUserVerification: true,
        isUserVerified: true,
        hasPrf: true
      }
    }
  );
  await page.evaluate(
    saved => localStorage.setItem('parquet-seal:keyring', saved),
    readFileSync(`${ROOT}/tests/fixtures/v1/keyring.age`, 'utf8')
  );
  const panel = await openPanel(page);
  async function unlockWithPassphrase() {
    await press(panel, 'Unlock…');
    await answer(page, { Passphrase: PASSPHRASE }, 'Unlock');
    await expect(keysIn(panel)).toHaveCount(2);
  }
  async function lockAndUsePasskey() {
    await command(page, 'parquet-seal:lock');
    await expect(keysIn(panel)).toHaveCount(0);
    await press(panel, 'Use passkey');
  }
  await unlockWithPassphrase();
  await press(panel, 'Add passkey');
  await expect(
    panel.getByRole('button', { name: 'Remove passkey' })
  ).toBeVisible();
  await press(panel, 'Create my recipient…');
  const recipient = await panel.getByText(/^age1/).innerText();
  expect(await page.evaluate(() => JSON.stringify(localStorage))).not.toMatch(
    /horse|AGE-SECRET/
  );
  await lockAndUsePasskey();
  await expect(keysIn(panel)).toHaveCount(2);
  await expect(panel).toContainText(recipient);
  await page.screenshot({ path: `${outputDir}/passkey.png` });

  await devTools.send('WebAuthn.clearCredentials', { authenticatorId });
  await lockAndUsePasskey();
  await expect(dialog(page)).toContainText('unlock with the passphrase');
  await dialog(page).getByRole('button').last().click();
  await unlockWithPassphrase();
  await page.context().close();
});
