import {
  mkdirSync,
  mkdtempSync,
  realpathSync,
  rmSync,
  symlinkSync,
  writeFileSync
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

import { describe, expect, it, onTestFinished } from 'vitest';

import { utf8 } from '../../src/core/bytes.js';
import { parsePolicy } from '../../src/core/policy/parse.js';
import {
  describeRule,
  formatRule,
  keyIdFor,
  rulesFor
} from '../../src/core/policy/policy.js';
import { MemoryStorage } from '../../src/library/node.js';
import { NodeStorage } from '../../src/node/storage.js';
import { jobOn } from './support/files.js';

const rule = (path, footerKey = 'k1') =>
  formatRule({ path, footerKey, columnKeys: { k2: ['ssn'] } });
const parse = text => parsePolicy('p.toml', utf8(text));
const footerKeys = async (job, path) =>
  (await rulesFor(job, path)).map(({ footerKey }) => footerKey);

function jobWith(files, properties = {}) {
  const storage = new MemoryStorage();
  Object.entries(files).forEach(([name, text]) =>
    storage.files.set(name, utf8(text))
  );
  return jobOn(storage, properties, { project: undefined });
}

describe('a rule', () => {
  it.each([
    ['data/patients/**', 'data/patients', true],
    ['data/patients/**', 'data/patients/a/b.parquet', true],
    ['data/patients/**', 'data/patients2/b.parquet', false],
    ['data/patients/**', 'data', false],
    ['data/patients', 'data/x/../patients/b.parquet', true],
    ['./data/*.parquet', 'data/lake.parquet/part-0', true],
    ['data/*.parquet', 'data/a/b.parquet', false],
    ['data/**.parquet', 'data/b.parquet', true],
    ['data/**.parquet', 'data/a/b/c.parquet', true],
    ['data/**.parquet', 'data/a/b.csv', false],
    ['s3://bucket/**.parquet', 's3://bucket/a/b.parquet', true],
    ['data/*.parquet', 'Data/A.PARQUET', true],
    ['data/*.parquet', 'data/a.parquet.encrypted', true],
    ['data/a.parquet', 'data/a.parquet.encrypted', true],
    [' data/** ', 'data/a', true],
    ['seal://data', 'data/a', true],
    ['seal::s3://bucket/raw', 's3://bucket/raw/a', true],
    ['/data/**', 'data/a', true],
    ['/data/**', '/data/a', true],
    ['/data/**', 'old/data/a', false],
    ['/**/*.parquet', 'data/a.parquet', true],
    ['**/p?.parquet', 'p1.parquet', true],
    ['data\\raw', 'data/raw/a', true],
    ['**', 's3://bucket/a', false],
    ['s3://bucket/raw/**', 's3a://bucket/raw/a', true],
    ['s3://bucket/raw/**', 'gs://bucket/raw/a', false],
    ['s3://bucket/raw/**', 'bucket/raw/a', false],
    ['a [1]/**', 'a [1]/b', true],
    [undefined, 's3://bucket/a', true]
  ])('for %s, and %s: %s', async (pattern, path, isCovered) => {
    const job = await jobWith({ 'parquet-seal.toml': rule(pattern) });
    expect(await rulesFor(job, path)).toHaveLength(Number(isCovered));
  });

  it('of the nearest policy comes first, unless seal.policy names one', async () => {
    const files = {
      'parquet-seal.toml': rule(undefined, 'far'),
      'a/parquet-seal.toml': rule('b', 'near'),
      'other/p.toml': rule('../a', 'named')
    };
    const named = name => jobWith(files, { 'seal.policy': `file:${name}` });
    expect(await footerKeys(await jobWith(files), 'a/b/c')).toEqual([
      'near',
      'far'
    ]);
    expect(await footerKeys(await named('other/p.toml'), 'a/b')).toEqual([
      'named'
    ]);
    await expect(rulesFor(await named('none'), 'a')).rejects.toThrow(
      'no such file'
    );
  });

  it('follows links both ways, and holds from the working directory', async () => {
    const root = realpathSync(mkdtempSync(join(tmpdir(), 'policy-')));
    onTestFinished(() => rmSync(root, { recursive: true }));
    ['project', 'big', 'away'].forEach(name => mkdirSync(join(root, name)));
    writeFileSync(
      join(root, 'project/parquet-seal.toml'),
      rule('data/**') + rule('s3://b/**', 's3')
    );
    writeFileSync(join(root, 'away/file'), '');
    symlinkSync(join(root, 'big'), join(root, 'project/data'));
    symlinkSync(join(root, 'project'), join(root, 'alias'));
    symlinkSync(join(root, 'big/not/yet'), join(root, 'project/new'));
    const disk = new NodeStorage();
    const project = { disk, folder: `${root}/project` };
    const job = await jobOn(disk, {}, { project });
    for (const path of ['data/a', '../big/a', `${root}/alias/data/a`, 'new']) {
      expect(await footerKeys(job, path)).toEqual(['k1']);
    }
    expect(await footerKeys(job, '../away/file')).toEqual([]);
    const distant = await jobOn({}, {}, { project });
    expect(await footerKeys(distant, 'b/a')).toEqual(['s3']);
    expect(await footerKeys(distant, 'data/a')).toEqual([]);

    symlinkSync(
      join(root, 'gone/parquet-seal.toml'),
      join(root, 'away/parquet-seal.toml')
    );
    await expect(
      rulesFor(await jobOn(disk, {}, { project }), '../away/file')
    ).rejects.toThrow('a link to a file that is not there');
  });

  it('gives a column its key', () => {
    const columnKeys = {
      'a.b': ['*_NAME', 'address'],
      k3: ['pet_name', 'visits.doctor']
    };
    const rules = parse(formatRule({ footerKey: 'k1', columnKeys }));
    const keyOf = name => keyIdFor(rules, name.split('.'));
    expect(rules[0].columnKeys).toEqual(columnKeys);
    expect(describeRule(rules[0])).toBe(
      'the rule for every file (p.toml, line 1)'
    );
    expect(
      [
        'Last_name',
        'address.city',
        'pet_name',
        'visits.list.element.doctor',
        'addresses'
      ].map(keyOf)
    ).toEqual(['a.b', 'a.b', 'k3', 'k3', undefined]);
  });

  it('covers the doubles of its columns, unless they have keys of their own', () => {
    const columnKeys = { k2: ['ssn', 'dob, zip '], k3: ['*_y', 'dob'] };
    const rules = parse(formatRule({ footerKey: 'k1', columnKeys }));
    const keyOf = name => keyIdFor(rules, [name]);
    for (const end of ['.1', '.12', '_duplicated_0', '_1', '_x', '_right']) {
      expect(keyOf(`SSN${end}`)).toBe('k2');
    }
    expect(['ssn_y', 'ssn_kind'].map(keyOf)).toEqual(['k3', undefined]);
    expect(['zip', 'dob'].map(keyOf)).toEqual(['k2', 'k3']);
  });

  it('covers the double of a double, and the field of a double', () => {
    const columnKeys = { k2: ['ssn', 'line_1', 'home.zip'] };
    const rules = parse(formatRule({ footerKey: 'k1', columnKeys }));
    const keyOf = name => keyIdFor(rules, name.split('/'));
    for (const name of [
      'ssn_x_y',
      'ssn.1_right',
      'line_1_x_x',
      'home_x/zip',
      'home_right/list/element/zip'
    ]) {
      expect(keyOf(name), name).toBe('k2');
    }
    expect(keyOf('home_x/city')).toBeUndefined();
  });
});

describe('a policy file', () => {
  const SECRET = 'q83vEjRWeJCrze8SNFZ4kA==';

  it.each([
    ['pth = "a"', "Did you mean 'path'?"],
    ['path = "a', 'valid TOML'],
    ['path = 1', 'text in quotes'],
    ['path = "data\\raw"', 'backslash'],
    ['path = "a**b"', 'inside a name'],
    ['path = "{a,b}/**"', 'a rule for each'],
    [`path = "s3://me:${SECRET}@b/a"`, 'password'],
    ['kms.instance.url = "https://example.org"', 'key ids only'],
    ['"kms.client.class" = "a.B"', 'key ids only'],
    [`key.list = "k1:${SECRET}"`, 'key ids only'],
    [`footer.key = "${SECRET}"`, 'looks like a key'],
    ['footer.key = "https://example.org/keys/k"', 'address'],
    ['column.keys = "k2:ssn"', 'Write it as'],
    ['column.keys = { a = ["x"], b = ["X"] }', 'twice'],
    ['[[rules]]', "Did you mean 'rule'?"]
  ])('refuses %s', (line, expected) => {
    const parsing = () => parse(`# A comment\n[[rule]]\n${line}\n`);
    expect(parsing).toThrow("'p.toml', line 3: ");
    expect(parsing).toThrow(expected);
    expect(parsing).not.toThrow(SECRET);
  });

  it.each([
    '$HOME/data',
    '%USERPROFILE%/data',
    ' ~/data',
    'file://~/data',
    'a/**, b/**',
    'a/** b/**',
    'a;b',
    'a|b',
    '^data',
    'data/.*',
    'data/a.+',
    'data/<year>',
    '"data"',
    's3:/bucket'
  ])('refuses the path %s, unless it is written as a name', async path => {
    const typed = rule('PATH').replace('"PATH"', () => `'${path}'`);
    expect(() => parse(typed)).toThrow('line 2: A path knows');
    expect(parse(rule(path))[0].path).toHaveLength(path.length);
  });

  it.each([
    '^ssn',
    'ssn$',
    '.*_name',
    'hiv.*',
    '.+_name',
    'ssn|name',
    'ssn;name',
    '(?i)ssn',
    '[sS]sn',
    '\\w+_name',
    '%_name',
    'hiv_%',
    '({a,b})',
    '`ssn`',
    ' !id'
  ])('refuses the column %s, unless it is written as a name', name => {
    const typed = rule().replace('"ssn"', () => `'${name}'`);
    expect(() => parse(typed)).toThrow('line 3: A column knows');
    const written = formatRule({ footerKey: 'k1', columnKeys: { k2: [name] } });
    expect(keyIdFor(parse(written), [name])).toBe('k2');
  });

  it('takes the signs that ordinary names have', () => {
    const columnKeys = { k2: ['pay ($)', 'mass [kg]', 'fat %', '*.zip'] };
    for (const path of ['C:/a b/*.*', 's3://b/y=1/%C3%A9', 'a (1)/b~1/.c']) {
      const fields = { path, footerKey: 'k1', columnKeys };
      expect(parse(formatRule(fields))).toMatchObject([fields]);
    }
  });

  it('refuses a rule that protects nothing', () => {
    expect(() => parse('[[rule]]\nfooter.key = "k"')).toThrow(
      'line 1: A rule needs'
    );
  });

  it.each(['utf8', 'utf16le', 'latin1'])('may be saved as %s', encoding => {
    const mark = encoding === 'latin1' ? '' : '\ufeff';
    const text = mark + rule('données').replaceAll('\n', '\r\n');
    expect(parsePolicy('p', Buffer.from(text, encoding))[0].path).toBe(
      'données'
    );
  });
});
