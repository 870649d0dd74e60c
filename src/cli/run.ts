import { readFile } from 'node:fs/promises';

import {
  ConfigError,
  toSealError,
  withContext,
  type IErrorData
} from '../core/errors.js';
import type { IEnvironment, IJob } from '../core/job.js';
import { startJob } from '../core/start-job.js';
import { printable, quote } from '../core/names.js';
import { decrypt, encrypt } from '../core/operations/convert.js';
import { inspect } from '../core/operations/inspect.js';
import { rotate } from '../core/operations/rotate.js';
import { verify } from '../core/operations/verify.js';
import { decodeText } from '../core/properties/encoding.js';
import type { Layer } from '../core/properties/normalize.js';
import {
  parseAssignments,
  parsePropertiesText
} from '../core/properties/text.js';
import type { IReport } from '../core/report/model.js';
import { formatReport, formatRotation } from '../core/report/text.js';
import { VERSION } from '../core/version.js';
import { nodeEnvironment } from '../node/environment.js';
import { portablePath } from '../node/storage.js';
import { endBy } from '../node/temporaries.js';
import {
  parseInvocation,
  USAGE,
  type IInvocation,
  type Options
} from './arguments.js';
import { keygen } from './keygen.js';
import { ProgressBar } from './progress.js';

export interface IOutcome {
  json: object;
  text: string;
  notices?: string[];
  status?: number;
}

function exitStatus({ name, code }: IErrorData): number {
  if (code === 'cancelled') {
    return 130;
  }
  if (code === 'not_encrypted' || code === 'not_authenticated') {
    return 4;
  }
  if (name === 'KeyAccessError' || name === 'KmsError') {
    return 3;
  }
  return name === 'ConfigError' || code === 'not_found' ? 2 : 1;
}

function outcomeOf(report: IReport): IOutcome {
  // The gravest problem decides: damage before a missing key, and that before mere lack of cover.
  const status =
    report.ok === false
      ? report.problems.map(exitStatus).reduce((a, b) => Math.min(a, b))
      : 0;
  return {
    json: report,
    text: formatReport(report),
    notices: report.notices,
    status
  };
}

async function readConfig(path: string): Promise<Layer> {
  const bytes = await readFile(path).catch(() => {
    throw new ConfigError(
      `The settings file ${quote(path)} cannot be read. Check the path.`
    );
  });
  try {
    return parsePropertiesText(decodeText(bytes));
  } catch (error) {
    throw withContext(quote(path), error);
  }
}

async function jobFor(
  environment: IEnvironment,
  { config = [], set = [] }: Options
): Promise<IJob> {
  return startJob(environment, [
    ...(await Promise.all(config.map(readConfig))),
    parseAssignments(set)
  ]);
}

async function perform(
  environment: IEnvironment,
  { command, operands, options }: IInvocation
): Promise<IOutcome> {
  const [path, target] = operands.map(portablePath);
  const job = (): Promise<IJob> => jobFor(environment, options);
  const columns = options.columns?.flatMap(names =>
    names.split(',').map(name => name.trim())
  );
  switch (command) {
    case 'help':
      return { json: { usage: USAGE }, text: USAGE };
    case 'version':
      return { json: { version: VERSION }, text: VERSION };
    case 'keygen':
      return keygen(environment.storage, operands, options);
    case 'encrypt':
      return outcomeOf(await encrypt(await job(), path, target, columns));
    case 'decrypt':
      return outcomeOf(await decrypt(await job(), path, target, columns));
    case 'inspect':
      return outcomeOf(await inspect(await job(), path));
    case 'verify':
      return outcomeOf(await verify(await job(), path, options));
    case 'audit':
      return (await import('./audit.js')).runAudit(
        await job(),
        operands,
        options
      );
    case 'rotate': {
      const rotation = await rotate(await job(), path, {
        dryRun: options['dry-run'],
        rewriteFooters: options['rewrite-footers']
      });
      return {
        json: rotation,
        text: formatRotation(rotation),
        notices: rotation.notices
      };
    }
  }
}

/** JSON leaves some characters raw that a terminal would act on. */
function printJson(value: object): void {
  console.log(
    JSON.stringify(value, null, 2).split('\n').map(printable).join('\n')
  );
}

/** Run one command line, and return its exit status. */
export async function run(args: string[]): Promise<number> {
  const bar = new ProgressBar();
  const interruption = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGQUIT'] as const) {
    // The first lets the job say what it had done; a second ends the process.
    process.on(signal, () =>
      interruption.signal.aborted ? endBy(signal) : interruption.abort()
    );
  }
  try {
    const invocation = parseInvocation(args);
    const environment = {
      ...nodeEnvironment(),
      signal: interruption.signal,
      onProgress: (fraction: number) => bar.update(fraction)
    };
    const {
      json,
      text,
      notices = [],
      status = 0
    } = await perform(environment, invocation).finally(() => bar.clear());
    notices.forEach(notice =>
      console.error(`parquet-seal: warning: ${notice}`)
    );
    if (invocation.options.json) {
      printJson(json);
    } else {
      console.log(text);
    }
    return status;
  } catch (thrown) {
    const error = toSealError(thrown).toJSON();
    console.error(`parquet-seal: ${error.name}: ${printable(error.message)}`);
    if (args.includes('--json')) {
      printJson({ error });
    }
    return exitStatus(error);
  }
}
