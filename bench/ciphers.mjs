/**
 * `node ciphers.mjs MODULES BYTES ROUNDS` prints the seconds that Node's cipher API alone takes
 * to seal so many modules of so many bytes in all. No reader or writer on Node can be faster.
 */
import { createCipheriv, createSecretKey, randomBytes } from 'node:crypto';

const [modules, bytes, rounds] = process.argv.slice(2).map(Number);
const key = createSecretKey(randomBytes(16));
const [aad, page] = [randomBytes(15), randomBytes(Math.ceil(bytes / modules))];
// One nonce serves: the key and the page are noise, and the result is dropped.
const nonce = randomBytes(12);

function seconds() {
  const start = performance.now();
  for (let index = 0; index < modules; index++) {
    const cipher = createCipheriv('aes-128-gcm', key, nonce).setAAD(aad);
    cipher.update(page);
    cipher.final();
    cipher.getAuthTag();
  }
  return (performance.now() - start) / 1000;
}

console.log(
  JSON.stringify(Array.from({ length: rounds + 1 }, seconds).slice(1))
);
