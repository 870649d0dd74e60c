import { gzipSync } from 'node:zlib';

import { Table, Utf8, vectorFromArray } from 'apache-arrow';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';

import { rendered } from '../../src/core/audit/render.js';
import { range } from '../../src/core/collections.js';
import { inMemory, key, KEYS, QUIET, READ } from './support/files.js';
import { FORMATS, notebook, workbook, zip } from './support/planting.js';

const SSN = '219-09-9999';
const scattered = (row, digits) =>
  String(
    10 ** (digits - 1) +
      (key(`${row}`).readUIntBE(0, 6) % (9 * 10 ** (digits - 1)))
  );
const tableOf = columns =>
  new Table(
    Object.fromEntries(
      Object.entries(columns).map(([name, values]) => [
        name,
        vectorFromArray(values, new Utf8())
      ])
    )
  );

/** A folder with these columns encrypted, and these files beside them. */
async function project(columns, others = {}) {
  const { seal, files } = inMemory();
  await seal.write(tableOf(columns), 'p/sealed.parquet', {
    ...READ,
    'footer.key': 'k1',
    'column.keys': { k2: Object.keys(columns) }
  });
  Object.entries(others).forEach(([name, data]) =>
    files.set(`p/${name}`, Buffer.from(data))
  );
  return {
    seal,
    files,
    audit: (more, options) => seal.audit('p', { ...READ, ...more }, options)
  };
}

const auditOf = async (...given) => (await project(...given)).audit();
const copies = ({ findings }) => findings.filter(({ kind }) => kind === 'copy');
const counts = audit =>
  Object.fromEntries(copies(audit).map(({ path, count }) => [path, count]));

it('finds every planted value, in every format and letter case, and shows none', async () => {
  const word = fc.string({
    unit: fc.constantFrom(...'abnrtuxzéßøжσ'),
    minLength: 5,
    maxLength: 9
  });
  const digits = length => fc.stringMatching(new RegExp(`^[1-9]{${length}}$`));
  const joined = (...parts) =>
    fc
      .tuple(
        ...parts.map(part =>
          typeof part === 'string' ? fc.constant(part) : part
        )
      )
      .map(all => all.join(''));
  const value = fc.oneof(
    joined(digits(3), '-', digits(2), '-', digits(4)),
    digits(16),
    joined(word, '.', word, '@example.org'),
    joined(word, fc.constantFrom(' ', ", O'", ' "', ' & ', ' <'), word),
    joined('山田太郎', digits(3)),
    fc
      .array(word, { minLength: 20, maxLength: 25 })
      .map(words => words.join(' '))
  );
  const planting = fc.record({
    format: fc.constantFrom(...Object.keys(FORMATS), 'plain.parquet'),
    picks: fc.array(fc.nat(), { minLength: 1, maxLength: 4 }),
    casing: fc.constantFrom('toUpperCase', 'toLowerCase', 'toString')
  });
  await fc.assert(
    fc.asyncProperty(
      fc.uniqueArray(value, { minLength: 1, maxLength: 20 }),
      fc.array(planting, { maxLength: 8 }),
      async (values, plantings) => {
        const { seal, files, audit } = await project({ secret: values });
        const expected = {};
        for (const [at, { format, picks, casing }] of plantings.entries()) {
          const planted = new Set(
            picks.map(pick => values[pick % values.length])
          );
          const cells = [
            'nothing much',
            ...[...planted].map(one => one[casing]())
          ];
          if (FORMATS[format]) {
            files.set(`p/${at}/${format}`, FORMATS[format](cells));
          } else {
            await seal.write(
              tableOf({ other: cells }),
              `p/${at}/${format}`,
              {},
              QUIET
            );
          }
          expected[`${at}/${format}`] = planted.size;
        }
        const result = await audit();
        expect(counts(result)).toEqual(expected);
        expect(result.findings.filter(({ fails }) => fails)).toHaveLength(
          plantings.length
        );
        const shown = JSON.stringify(rendered(result));
        expect(values.filter(one => shown.includes(one))).toEqual([]);
      }
    ),
    { seed: 22, numRuns: 100 }
  );
}, 60_000);

describe('a copy', () => {
  it('has its place', async () => {
    const audit = await auditOf(
      { ssn: [SSN], name: ['Zoë Müller'] },
      {
        'a.ipynb': notebook(['x', SSN]),
        'b.xlsx': workbook(['x', 'y', SSN]),
        'c.zip': zip({ 'in.txt': `\n${SSN}\n\n${SSN}` }),
        'd.txt': Buffer.from('\n\nZOË MÜLLER', 'latin1')
      }
    );
    expect(
      audit.findings.map(({ column, places }) => [column, ...places])
    ).toEqual([
      ['ssn', 'the output of cell 2'],
      ['ssn', "sheet 'Staff', cell B3"],
      ['ssn', "'in.txt', line 2", "'in.txt', line 4"],
      ['name', 'line 3']
    ]);
  });

  it('is found across the edge of a window, and never in part of a word', async () => {
    const before = shift => 'abcdefg\n'.repeat(2 ** 19).slice(shift);
    const audit = await auditOf(
      { name: ['Zoë Müller'], ssn: [SSN] },
      {
        a: `${before(6)}Zoë Müller\n`,
        b: `${before(SSN.length)}${SSN}0 1${SSN}\n`
      }
    );
    expect(audit.findings).toMatchObject([
      { path: 'a', count: 1, places: [`line ${2 ** 19 + 1}`] }
    ]);
  });

  it('in a name is masked wherever the report would give it', async () => {
    const audit = await auditOf(
      { ssn: [SSN], name: ['Grace Hopper'] },
      {
        [`ssn=${SSN}/a.txt`]: 'Grace Hopper',
        [`ssn=${SSN}/b.txt`]: '',
        'cv_grace_hopper.txt': '',
        'c.zip': zip({ [SSN]: SSN })
      }
    );
    expect(Object.keys(counts(audit))).toEqual([
      'c.zip',
      'cv_•••.txt',
      'ssn=•••',
      'ssn=•••/a.txt'
    ]);
    expect(JSON.stringify(rendered(audit))).not.toMatch(/219|hopper/i);
  });

  it('of a master key counts, in base64 or hex', async () => {
    const audit = await auditOf(
      { ssn: [SSN] },
      { '.env': `KEY=${KEYS.k3}`, 'a.py': key('k1').toString('hex') }
    );
    expect(audit.findings.map(({ masterKeyId }) => masterKeyId)).toEqual([
      'k3',
      'k1'
    ]);
  });
});

describe('a value in another spelling', () => {
  const CARD = '4539148803436467';
  const TIMES = range(6).map(day => `1984-03-1${day} 23:30:15`);
  const DATES = range(6).map(year => `19${year}4-03-17`);
  const each = (values, spell) => values.map(spell).join('\n');
  const wide = text => Buffer.from(text, 'utf16le');
  const bytes = (...parts) =>
    Buffer.concat(parts.map(part => Buffer.from(part)));
  const inTokyo = offset =>
    each(range(6), day => `1984-03-1${day + 1} 08:30:15.25${offset}`);

  it.each([
    [
      'padded with zeros',
      ['918273.45'],
      'a,918273.450000,b',
      '918273.4501 1918273.450 918273.450x'
    ],
    [
      'in groups',
      [CARD],
      '2024 4539 1488 0343 6467 12',
      '4539 1488 0343 64670 x4539 1488 0343 6467'
    ],
    [
      'in groups with hyphens',
      ['378282246310005'],
      '3782-822463-10005',
      '3782-822463 10005'
    ],
    [
      'with T and Z',
      TIMES,
      each(TIMES, time => `${time.replace(' ', 'T')}Z`),
      each(TIMES, time => time.replace(' 23', 'T22'))
    ],
    ['in local time', TIMES, inTokyo('+09:00'), inTokyo('+08:00')],
    ['with a short offset', TIMES, inTokyo(' +0900'), inTokyo('-09')],
    [
      'at midnight',
      DATES,
      each(DATES, date => `"${date}T00:00:00.000"`),
      each(DATES, date => `${date}T09:15:00`)
    ],
    [
      'as Python prints dates',
      DATES,
      each(range(6), year => `[datetime.date(19${year}4, 3, 17)]`),
      each(range(6), year => `datetime.datetime(19${year}4, 3, 17, 9, 15)`)
    ],
    [
      'as Python prints times',
      TIMES,
      each(
        range(6),
        day => `datetime.datetime(1984, 3,\n 1${day}, 23, 30, 15, 25)`
      ),
      each(range(6), day => `datetime.datetime(1984, 3, 1${day}, 23, 30)`)
    ],
    [
      'as pandas prints dates',
      DATES,
      each(DATES, date => `Timestamp('${date} 00:00:00')`),
      'a'
    ],
    [
      'after a colour or an escaped line break',
      ['918273.45', '564738.29', CARD],
      '\x1b[38;5;124m918273.4500 \\n564738.290 \x1b[0m4539 1488 0343 6467',
      'm918273.4500 n564738.290'
    ],
    [
      'in LaTeX',
      ['C:\\new\\u00fcber\\4711', 'p%41ss&amp;4711', 'ann~lee^4711<x'],
      String.raw`C:\textbackslash new\textbackslash{}u00fcber\textbackslash 4711 & p\%41ss\&amp;4711 & ann\textasciitilde lee\textasciicircum{}4711\textless x`,
      String.raw`ann\textbar lee\textasciicircum{}4711\textless x`
    ],
    ['in a query', ['Zoë Müller'], '?q=Zo%C3%AB+M%C3%BCller&', 'Zoë-Müller'],
    [
      'with entities',
      ["Søren O'Müller"],
      'S&oslash;ren O&rsquo;M&uuml;ller',
      'S&nothing;ren O&rsquo;M&uuml;ller'
    ],
    [
      'escaped twice',
      ['Zoë & Müller'],
      'Zo&amp;euml; \\u0026amp; Müller',
      'Zoë &amp;lt; Müller'
    ],
    [
      'decomposed',
      ['김민준서', 'やまだじろう'],
      '김민준서 やまだじろう'.normalize('NFD'),
      '김민주서'.normalize('NFD')
    ],
    [
      'in UTF-8 after UTF-16',
      [SSN],
      bytes(wide('\ufeffstart\n'), SSN),
      wide('\ufeffstart\n')
    ],
    [
      'in UTF-16 after UTF-8',
      ['Иван Петров'],
      bytes('a\n'.repeat(5000), '.', wide('found: Иван Петров\n')),
      'a'
    ],
    [
      'in UTF-16 that is out of step',
      [SSN],
      bytes(wide('\ufeffstart\n'), 'odd one', wide(`${SSN}\n`)),
      'a'
    ],
    ['in UTF-32 without a mark', [SSN], [...SSN].join('\0\0\0') + '\0\0\0', 'a']
  ])('is found %s, and a near miss is not', async (_, values, copy, miss) => {
    const { findings } = await auditOf({ values }, { copy, miss });
    expect(findings).toMatchObject([
      { kind: 'copy', path: 'copy', count: values.length }
    ]);
  });

  it('is masked in a name, whatever signs it has of its own', async () => {
    const audit = await auditOf(
      { who: ['Anna Berg-Olsen', 'John F. Kennedy'] },
      {
        'a/Anna-Berg-Olsen.txt': '',
        'b/John_F._Kennedy.txt': '',
        'c/Anna Berg-Olsen.txt': ''
      }
    );
    expect(counts(audit)).toEqual({
      'a/•••.txt': 1,
      'b/•••.txt': 1,
      'c/•••.txt': 1
    });
  });
});

describe('values that prove little', () => {
  const rows = range(1000);
  const columns = {
    age: rows.map(row => `${row % 90}`),
    year: rows.map(row => `${1950 + (row % 70)}`),
    city: rows.map(
      row => ['San Francisco', 'Paris 16e', 'Buenos Aires'][row % 3]
    ),
    serial: rows.map(row => `${100000 + row}`),
    salary: rows.map(row => scattered(row, 6)),
    account: rows.map(row => scattered(row, 10))
  };

  it('make no finding alone, and a note names their columns', async () => {
    const stray = `42 1999 San Francisco Paris 16e ${columns.salary[5]} 0.${columns.account[5]} ${columns.serial.join(' ')}`;
    const audit = await auditOf(columns, { stray });
    expect(audit).toMatchObject({ ok: true, findings: [] });
    expect(audit.notes).toEqual([
      expect.stringMatching(/^Left out.*: 'age', 'year', 'city', 'serial'\.$/),
      expect.stringMatching(/^Most values.*: 'salary'\.$/)
    ]);
  });

  it('are named too where another column had them first', async () => {
    const { serial, salary, account } = columns;
    const twins = { bonus: serial, wage: salary, payee: account };
    const { notes } = await auditOf({ serial, salary, account, ...twins }, {});
    expect(notes).toEqual([
      expect.stringMatching(/^Left out.*: 'serial', 'bonus'\.$/),
      expect.stringMatching(/^Most values.*: 'salary', 'wage'\.$/)
    ]);
  });

  it('are not made so by a backup, or by repeats in another file', async () => {
    const place = range(20).map(
      row => `${'abcdefghijklmnopqrst'[row]}ton Mill Lane`
    );
    const { seal, files, audit } = await project({ place }, { one: place[3] });
    files.set('p/backup.parquet', files.get('p/sealed.parquet'));
    await seal.write(tableOf({ place: columns.city }), 'p/cities.parquet', {
      ...READ,
      'uniform.key': 'k1'
    });
    expect(counts(await audit())).toEqual({ one: 1 });
  });

  it('count where a file has most of them', async () => {
    const audit = await auditOf(columns, {
      all: columns.salary.join('\n'),
      one: columns.account[7]
    });
    expect(counts(audit)).toEqual({
      all: new Set(columns.salary).size,
      one: 1
    });
  });
});

describe('what is unchecked', () => {
  const bomb = Buffer.concat(
    Array(100).fill(gzipSync(Buffer.alloc(2 ** 22, ' ')))
  );
  const nested = range(5).reduce(inner => gzipSync(inner), 'text');

  it.each([
    ['limit', 'a bomb', bomb],
    ['limit', 'deep nesting', nested],
    ['unreadable', 'a cut gzip', gzipSync(range(999).join()).subarray(0, 99)],
    ['unreadable', 'a cut zip', zip({ a: 'text' }).subarray(0, 60)],
    ['unreadable', 'a cut Parquet file', 'PAR1\x15\x04\x15\x10 and no more']
  ])(
    'fails the audit as %s: %s',
    async (gap, _, file) => {
      const audit = await auditOf({ ssn: [SSN] }, { file });
      expect(audit).toMatchObject({
        ok: false,
        findings: [{ kind: 'unchecked', gap }]
      });
      expect(audit.headline).toContain('1 unchecked');
    },
    30_000
  );

  it.each([['k1'], ['k2']])('fails it with only the key %s', async id => {
    const { audit } = await project({ ssn: [SSN] });
    expect(await audit({ 'key.list': { [id]: KEYS[id] } })).toMatchObject({
      ok: false,
      findings: [{ gap: 'key' }]
    });
  });

  it('fails it for a picture only when strict', async () => {
    const { audit } = await project(
      { ssn: [SSN] },
      { 'a.png': '\x89PNG\r\n\x1a\n\0\0\0\rIHDR', 'b.txt': 'PARENTS' }
    );
    expect(await audit()).toMatchObject({
      ok: true,
      findings: [{ path: 'a.png', gap: 'format' }]
    });
    expect((await audit({ 'seal.strict': true })).ok).toBe(false);
  });
});

it('keeps names as text, reports progress, and can be cancelled', async () => {
  const { audit } = await project(
    { ssn: [SSN] },
    { '<img src=x>\x1b[2J.txt': SSN }
  );
  const shares = [];
  const { html, fragment, text } = rendered(
    await audit({}, { onProgress: share => shares.push(share) })
  );
  expect(html + fragment).not.toContain('<img');
  expect(text).toContain('<img src=x>\\u001b[2J.txt');
  expect(shares).toEqual([...shares].sort());
  expect(shares.at(-1)).toBe(1);
  await expect(
    audit({}, { signal: AbortSignal.abort() })
  ).rejects.toMatchObject({ code: 'cancelled' });
});
