/** Whatever the input, our parsers return or throw one of our own errors, and soon. */
import { setImmediate } from 'node:timers/promises';

import { Field, Schema, Table } from 'apache-arrow';
import fc from 'fast-check';
import { expect, test } from 'vitest';

import { concat, textOf, toBase64, utf8 } from '../../src/core/bytes.js';
import { isSealError } from '../../src/core/errors.js';
import { ParquetFile } from '../../src/core/file/parquet-file.js';
import { sealFooter } from '../../src/core/file/seal-footer.js';
import {
  ARROW_SCHEMA_KEY,
  ArrowSchema
} from '../../src/core/format/arrow-schema.js';
import { keyValue, valuesOf } from '../../src/core/format/key-values.js';
import { survey } from '../../src/core/operations/explore/survey.js';
import { Selection } from '../../src/core/operations/read.js';
import { decodeText } from '../../src/core/properties/encoding.js';
import { parsePropertiesText } from '../../src/core/properties/text.js';
import { View } from '../../src/core/view/view.js';
import {
  inMemory,
  jobOn,
  KEYS,
  open,
  people,
  QUIET,
  READ,
  sealed,
  WRITE
} from './support/files.js';
import { SETTINGS_FILES } from './support/settings-files.js';

const { FUZZ_SECONDS, FUZZ_SEED = '1' } = process.env;
const RUNS = FUZZ_SECONDS
  ? { numRuns: 2 ** 30, interruptAfterTimeLimit: 1000 * Number(FUZZ_SECONDS) }
  : { numRuns: 400 };

const edits = fc.array(
  fc.record({
    at: fc.noBias(fc.nat(2 ** 20)),
    remove: fc.constantFrom(1, 1, 1, 1, 0, 2, 9),
    insert: fc.oneof(
      { arbitrary: fc.uint8Array({ minLength: 1, maxLength: 1 }), weight: 4 },
      fc.uint8Array({ maxLength: 6 })
    )
  }),
  { minLength: 1, maxLength: 4 }
);

function mutate(bytes, changes) {
  return changes.reduce(
    (current, { at, remove, insert }) =>
      concat([
        current.subarray(0, at % current.length),
        insert,
        current.subarray((at % current.length) + remove)
      ]),
    bytes
  );
}

async function fuzz(samples, ...uses) {
  let runs = 0;
  await fc.assert(
    fc.asyncProperty(
      fc.nat(samples.length - 1),
      edits,
      async (sample, changes) => {
        runs++;
        // The test runner's own messages need a turn.
        await setImmediate();
        for (const use of uses) {
          const start = performance.now();
          const error = await (async () =>
            use(mutate(samples[sample], changes)))().then(
            () => undefined,
            error => error
          );
          if (error && (!isSealError(error) || error.code === 'engine')) {
            throw error;
          }
          expect(
            Object.values(KEYS).filter(key =>
              error?.message.includes(key.slice(0, 20))
            )
          ).toEqual([]);
          expect(performance.now() - start).toBeLessThan(2000);
        }
      }
    ),
    { seed: Number(FUZZ_SEED), ...RUNS }
  );
  if (FUZZ_SECONDS) {
    console.log(`${runs} inputs`);
  }
}

const { seal, storage, files } = inMemory();
const withMetadata = () => {
  const { schema, batches } = people();
  const fields = schema.fields.map(
    field =>
      new Field(field.name, field.type, true, new Map([['labels', 'a,b']]))
  );
  return new Table(
    new Schema(fields, new Map([['pandas', '{"attributes": {"a": 1}}']])),
    batches
  );
};

/** Up to the decoder, which is not ours. */
async function unseal(properties) {
  await ParquetFile.with(await jobOn(storage, properties), 'f', async file => {
    await survey(file);
    const view = await View.open(
      await Selection.open(file, { columns: ['id', 'card'], skipLocked: true })
    );
    const parts = await view.read({ offset: 0, length: view.dataEnd });
    expect(parts.reduce((sum, part) => sum + part.length, 0)).toBe(
      view.dataEnd
    );
  });
}

const USES = [
  () => unseal(READ),
  () => unseal({}),
  () => seal.verify('f', READ),
  () => seal.encryptFile('f', 'g', WRITE, QUIET)
];
const stored = (path, wrap = bytes => bytes) =>
  USES.map(use => async bytes => (files.set(path, await wrap(bytes)), use()));

test('files', async () => {
  const modes = [
    {},
    WRITE,
    { ...WRITE, 'plaintext.footer': true },
    { ...WRITE, algorithm: 'AES-GCM-CTR', 'seal.digests': false }
  ];
  await fuzz(
    await Promise.all(modes.map(mode => sealed(mode, withMetadata()))),
    ...stored('f')
  );
});

test('footer entries, as a holder of the footer key could write them', async () => {
  const file = await open(await sealed(WRITE, withMetadata()));
  const { keys, identity, parameters } = file.encryption;
  const plan = {
    identity,
    parameters,
    footer: {
      ...(await keys.unlock(keys.footerSlot)),
      metadata: keys.footerSlot.metadata
    }
  };
  const entries = file.metadata.key_value_metadata;
  const joined = utf8(entries.map(({ value }) => textOf(value)).join('\n'));
  const reseal = async bytes => {
    const key_value_metadata = textOf(bytes)
      .split('\n')
      .map((value, index) =>
        keyValue(textOf(entries[index % entries.length].key), value)
      );
    return concat([
      await file.source.read(0, file.tail.offset),
      await sealFooter({ ...file.metadata, key_value_metadata }, plan)
    ]);
  };
  await fuzz([joined], ...stored('f', reseal));
});

test('Arrow schemas', async () => {
  const [text] = valuesOf(
    (await open(await sealed({}, withMetadata()))).metadata.key_value_metadata,
    ARROW_SCHEMA_KEY
  );
  await fuzz([Buffer.from(text, 'base64')], bytes => {
    const schema = ArrowSchema.parse(toBase64(bytes), 3);
    schema
      ?.metadata()
      .forEach(({ value }) => schema.overwrite(value, utf8('')));
    schema?.withOnly(new Set([1]));
  });
});

test('key material', async () => {
  await seal.write(people(), 'f', {
    ...WRITE,
    'key.material.store.internally': false
  });
  await fuzz(
    [files.get('_KEY_MATERIAL_FOR_f.json')],
    ...stored('_KEY_MATERIAL_FOR_f.json')
  );
});

test('settings', () =>
  fuzz(Object.values(SETTINGS_FILES).map(utf8), bytes =>
    parsePropertiesText(decodeText(bytes))
  ));
