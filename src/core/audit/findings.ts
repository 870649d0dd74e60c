/** The wording of each finding. */
import {
  isSealError,
  KeyAccessError,
  KmsError,
  type SealError
} from '../errors.js';
import { quote } from '../names.js';
import { describeRule, type IRule } from '../policy/policy.js';
import { counted, type Gap, type IFinding } from './model.js';
import { MOST_PLACES, type ICopies } from './tally.js';

export const IN_NAME = 'its name';

function copyRemedy(path: string, { source, places }: ICopies): string {
  if (source.kind === 'key') {
    return 'Remove it, and give it as env:NAME or file:PATH. If the file was shared, rotate the key.';
  }
  if (places.includes(IN_NAME)) {
    return 'Rename it. For a partition, choose a column that is not encrypted.';
  }
  if (path.includes('.ipynb_checkpoints/')) {
    return 'Delete this checkpoint, or mend its file and save that again.';
  }
  if (path.endsWith('.ipynb')) {
    return 'Clear those outputs or edit those cells, and save the notebook.';
  }
  return places.some(place => place.startsWith('column'))
    ? 'Encrypt those columns too, or delete the file.'
    : 'Delete the file, or take the values out of it.';
}

export function copyFinding(path: string, copies: ICopies): IFinding {
  const { source, count, places } = copies;
  const common = {
    kind: 'copy',
    path,
    fails: true,
    places,
    remedy: copyRemedy(path, copies)
  } as const;
  return source.kind === 'key'
    ? {
        ...common,
        masterKeyId: source.name,
        count: 1,
        message: `Holds the master key ${quote(source.name)}.`
      }
    : {
        ...common,
        column: source.name,
        count,
        sourceFiles: [...source.files.keys()].sort().slice(0, MOST_PLACES),
        message: `Holds ${counted(count, 'value')} of the encrypted column ${quote(source.name)} in the clear.`
      };
}

/** @param fault - Such as "The column 'ssn' is plain". */
export function policyFinding(
  path: string,
  rule: IRule,
  fault: string,
  remedy: string,
  column?: string
): IFinding {
  return {
    kind: 'policy',
    path,
    fails: true,
    places: [],
    column,
    message: `${fault}, against ${describeRule(rule)}.`,
    remedy
  };
}

export function sensitiveFinding(
  path: string,
  column: string,
  why: string
): IFinding {
  return {
    kind: 'sensitive',
    path,
    fails: false,
    places: [],
    column,
    message: `The column ${quote(column)} is plain, and ${why}.`,
    remedy: 'If it is sensitive, name it in a rule and encrypt it.'
  };
}

export function gapFinding(
  path: string,
  gap: Gap,
  message: string,
  remedy: string
): IFinding {
  const fails = gap !== 'format' && gap !== 'hidden';
  return { kind: 'unchecked', path, fails, gap, places: [], message, remedy };
}

/** An error's message is its cause, then its remedy. */
export function failureFinding(
  path: string,
  error: SealError,
  what = 'It was not searched to its end.'
): IFinding {
  const isKey = error instanceof KeyAccessError || error instanceof KmsError;
  const gap = isKey ? 'key' : error.code === 'limit' ? 'limit' : 'unreadable';
  const [cause, ...remedy] = error.message.split(/(?<=\.) (?=[A-Z])/);
  return gapFinding(
    path,
    gap,
    `${what} ${cause}`,
    remedy.join(' ') || 'Mend that, and audit again.'
  );
}

/** Whether an error is one file's, so that the audit can go on with the others. */
export function isOfFile(error: unknown): error is SealError {
  return isSealError(error) && error.name !== 'EngineError';
}
