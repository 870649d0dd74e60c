import { parseArgs } from 'node:util';

import { ConfigError } from '../core/errors.js';
import { quoteTyped, suggest } from '../core/names.js';

export const USAGE = `Usage: parquet-seal COMMAND [options]

Commands:
  encrypt IN OUT   Encrypt a Parquet file or folder
  decrypt IN OUT   Decrypt a file or folder into plain Parquet
  inspect FILE     Show a file's or folder's columns, keys and footer verdict
  verify PATH      Check every module and digest of a file or folder
  rotate PATH      Wrap the data keys under new master keys
  audit [PATH]     Search a folder for the values of its encrypted columns
  keygen ID...     Make master keys, as entries for key.list

Options:
  -c NAME=VALUE      Set a property; repeatable, and wins over --config
  --config FILE      Read properties from a properties, JSON or Hadoop XML file
  --json             Print the result, or the error, as JSON
  --columns A,B      encrypt, decrypt: copy only these columns
  --strict           verify: fail unless every part is authenticated
  --dry-run          rotate: check everything and change nothing
  --rewrite-footers  rotate: allow files with internal key material
  --html FILE        audit: also write the findings as one page
  --only FILE...     audit: after PATH, search only these of its files
  --bits N           keygen: 128, 192 or 256 (the default)
  --output FILE      keygen: write a new private file rather than print
  -h, --help         Show this help
  --version          Show the version

Give secrets as env:NAME or file:PATH, as in -c key.list=file:keys.txt

Exit status: 0 done; 1 damaged, tampered or not Parquet; 2 usage or
configuration; 3 key or KMS; 4 not encrypted, not fully authenticated,
or a failed audit`;

const OPTIONS = {
  set: { type: 'string', short: 'c', multiple: true },
  config: { type: 'string', multiple: true },
  json: { type: 'boolean' },
  columns: { type: 'string', multiple: true },
  strict: { type: 'boolean' },
  'dry-run': { type: 'boolean' },
  'rewrite-footers': { type: 'boolean' },
  html: { type: 'string' },
  only: { type: 'boolean' },
  bits: { type: 'string' },
  output: { type: 'string' },
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean' }
} as const;

const COMMANDS = {
  encrypt: { operands: ['IN', 'OUT'], options: ['columns'] },
  decrypt: { operands: ['IN', 'OUT'], options: ['columns'] },
  inspect: { operands: ['FILE'], options: [] },
  verify: { operands: ['PATH'], options: ['strict'] },
  rotate: { operands: ['PATH'], options: ['dry-run', 'rewrite-footers'] },
  audit: { operands: ['[PATH]'], options: ['html', 'only'] },
  keygen: { operands: ['ID'], options: ['bits', 'output'] }
};

export type Command = keyof typeof COMMANDS;
export type Options = ReturnType<
  typeof parseArgs<{ options: typeof OPTIONS }>
>['values'];

export interface IInvocation {
  command: Command | 'help' | 'version';
  operands: string[];
  options: Options;
}

function parse(args: string[]): { values: Options; positionals: string[] } {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch {
    // Node's own message would repeat the argument, which may be a key.
    const { tokens } = parseArgs({
      args,
      options: OPTIONS,
      strict: false,
      tokens: true
    });
    const unknown = tokens.find(
      token => token.kind === 'option' && !Object.hasOwn(OPTIONS, token.name)
    );
    throw new ConfigError(
      unknown?.kind === 'option'
        ? `There is no option ${quoteTyped(unknown.rawName)}. ${suggest(
            unknown.rawName,
            Object.keys(OPTIONS).map(name => `--${name}`)
          )}`
        : 'An option lacks its value, or takes none. See parquet-seal --help.'
    );
  }
}

export function parseInvocation(args: string[]): IInvocation {
  const { values: options, positionals } = parse(args);
  const [name = '', ...operands] = positionals;
  if (options.help || options.version) {
    return { command: options.help ? 'help' : 'version', operands, options };
  }
  if (!Object.hasOwn(COMMANDS, name)) {
    throw new ConfigError(
      name === ''
        ? 'Name a command. See parquet-seal --help.'
        : `There is no command ${quoteTyped(name)}. ${suggest(name, Object.keys(COMMANDS))}`
    );
  }
  const command = name as Command;
  const expected = COMMANDS[command];
  if (command === 'audit' && operands.length === 0) {
    operands.push('.');
  }
  const takesMany = command === 'keygen' ? operands.length > 0 : options.only;
  if (operands.length !== expected.operands.length && !takesMany) {
    throw new ConfigError(
      `Usage: parquet-seal ${command} ${expected.operands.join(' ')} [options]. Give properties with -c NAME=VALUE.`
    );
  }
  const misplaced = Object.keys(options).find(
    option => !['set', 'config', 'json', ...expected.options].includes(option)
  );
  if (misplaced !== undefined) {
    throw new ConfigError(
      `${command} has no option --${misplaced}. See parquet-seal --help.`
    );
  }
  return { command, operands, options };
}
