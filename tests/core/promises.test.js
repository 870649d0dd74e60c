/** What a release has offered, every later one must: see "Compatibility" in `docs/contributing.md`. */
import { readFileSync } from 'node:fs';

import ts from 'typescript';
import { expect, test } from 'vitest';

import {
  decryptKeyring,
  openKeyring
} from '../../src/core/keys/keyring-file.js';
import {
  describeProperty,
  PROPERTY_NAMES
} from '../../src/core/properties/table.js';
import { VERSION } from '../../src/core/version.js';
import { key } from './support/files.js';

const text = path => readFileSync(path, 'utf8').replaceAll('\r\n', '\n');

/** Every export, and every member of an exported type. */
function surface(entries) {
  const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
  const program = ts.createProgram(
    Object.values(entries),
    ts.convertCompilerOptionsFromJson(config.compilerOptions, '.').options
  );
  const checker = program.getTypeChecker();
  return Object.entries(entries).flatMap(([entry, path]) =>
    checker
      .getExportsOfModule(
        checker.getSymbolAtLocation(program.getSourceFile(path))
      )
      .flatMap(exported => {
        const symbol =
          exported.flags & ts.SymbolFlags.Alias
            ? checker.getAliasedSymbol(exported)
            : exported;
        const type =
          symbol.flags & ts.SymbolFlags.Type
            ? checker.getDeclaredTypeOfSymbol(symbol)
            : checker.getTypeOfSymbol(symbol);
        const parameters = owner =>
          owner
            .getCallSignatures()
            .flatMap(call =>
              call.parameters.map(
                (parameter, index) => `(${index}: ${parameter.name})`
              )
            );
        const isOurs = member =>
          member.declarations?.every(
            node => !node.getSourceFile().fileName.includes('node_modules')
          );
        const members = type.isUnion()
          ? type.types
              .filter(choice => choice.isStringLiteral())
              .map(choice => `=${choice.value}`)
          : type
              .getProperties()
              .filter(isOurs)
              .flatMap(member =>
                ['', ...parameters(checker.getTypeOfSymbol(member))].map(
                  suffix => `.${member.name}${suffix}`
                )
              );
        return ['', ...members, ...parameters(type)].map(
          suffix => `${entry} ${exported.name}${suffix}`
        );
      })
  );
}

test('nothing is removed from the TypeScript interface or the properties', async () => {
  const current = [
    ...surface({ node: 'src/library/node.ts', tokens: 'src/lab/tokens.ts' }),
    ...surface({ browser: 'src/library/browser.ts' }).filter(
      line => !line.includes('.') || line.includes('Browser')
    ),
    ...PROPERTY_NAMES.map(
      name => `property ${name} = ${describeProperty(name).default}`
    )
  ].sort();
  const promised = text('tests/fixtures/interface-typescript.txt')
    .split('\n')
    .filter(Boolean);
  expect(promised.filter(line => !current.includes(line))).toEqual([]);
  await expect(`${current.join('\n')}\n`).toMatchFileSnapshot(
    '../fixtures/interface-typescript.txt'
  );
});

test('a keyring of format 1 opens', async () => {
  const entries = await decryptKeyring(
    readFileSync('tests/fixtures/v1/keyring.age'),
    'correct horse battery'
  );
  expect(entries.map(entry => [entry.id, [...entry.key]])).toEqual([
    ['k1', [...key('new k1')]],
    ['k1', [...key('k1')]]
  ]);
});

test('a saved keyring’s identity opens what was shared with it', async () => {
  const stored = name => readFileSync(`tests/fixtures/v1-0.3/${name}.age`);
  const saved = await openKeyring(stored('saved'), ['correct horse battery']);
  const shared = await openKeyring(stored('shared'), [saved.identity.secret]);
  expect(
    [...saved.entries, ...shared.entries].map(e => [e.id, [...e.key]])
  ).toEqual(['k1', 'k2'].map(id => [id, [...key(id)]]));
});

test('the three places that state the version agree', () => {
  expect(JSON.parse(text('package.json')).version).toBe(VERSION);
  expect(text('parquet_seal/_version.py')).toContain(`"${VERSION}"`);
});

test('the manual’s list of properties is the code’s', async () => {
  const rows = PROPERTY_NAMES.map(name => {
    const { help, choices, default: usual } = describeProperty(name);
    const values = choices
      ? ` One of ${choices.map(choice => `\`${choice}\``).join(', ')}.`
      : '';
    return `- \`${name}\`${usual === undefined ? '' : ` (\`${usual}\`)`}: ${help.replaceAll('<', '&lt;')}${values}`;
  });
  const page = text('docs/properties.md').replace(
    /(<!-- prettier-ignore-start -->\n)[^]*(<!-- prettier-ignore-end -->)/,
    (_, start, end) => `${start}${rows.join('\n')}\n${end}`
  );
  await expect(page).toMatchFileSnapshot('../../docs/properties.md');
});
