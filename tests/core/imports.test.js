import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

import { expect, test } from 'vitest';

function importsOf(file) {
  return [...readFileSync(file, 'utf8').matchAll(/from '(\.[^']+)\.js'/g)].map(
    ([, name]) => join(dirname(file), name)
  );
}

test('no modules import each other in a circle, not even for types', () => {
  const files = readdirSync('src', { recursive: true })
    .filter(name => /\.tsx?$/.test(name))
    .map(name => join('src', name));
  const left = new Map(
    files.map(file => [file.replace(/\.tsx?$/, ''), importsOf(file)])
  );
  expect(left.size).toBeGreaterThan(100);
  // What imports nothing that is left can go. Only circles, and what leads to them, stay.
  for (let before; before !== left.size;) {
    before = left.size;
    for (const [name, imports] of left) {
      if (!imports.some(other => left.has(other))) {
        left.delete(name);
      }
    }
  }
  expect([...left.keys()]).toEqual([]);
});
