import { ConfigError } from '../errors.js';
import { parseObject } from '../json.js';

/** `JSON.parse` keeps the last of two equal names, which could leave columns plain. */
function rejectRepeatedNames(json: string): void {
  const scopes: Set<string>[] = [];
  for (const [token, name, colon] of json.matchAll(
    /("(?:[^"\\]|\\.)*")(\s*:)?|[{}]/g
  )) {
    if (token === '{') {
      scopes.push(new Set());
    } else if (token === '}') {
      scopes.pop();
    } else if (colon) {
      const names = scopes[scopes.length - 1];
      if (names.has(name)) {
        throw new ConfigError(
          'The JSON settings give one name twice in the same object. Keep one.'
        );
      }
      names.add(name);
    }
  }
}

/** `undefined` where the text is not a JSON object. */
export function parseUnambiguous(
  json: string
): Record<string, unknown> | undefined {
  const object = parseObject(json);
  if (object) {
    rejectRepeatedNames(json);
  }
  return object;
}
