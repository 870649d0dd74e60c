/** The kernel engine: the entry point of the Node process that Python starts. */
import { nodeKmsPlatform } from '../node/clouds/index.js';
import { nodeCrypto } from '../node/crypto.js';
import { adoptEnvironment } from '../node/environment.js';
import { NodeStorage } from '../node/storage.js';
import { endBy, temporaries } from '../node/temporaries.js';
import { Engine } from './engine.js';
import { FILE_OPERATIONS, type IPathRequest } from './file-operations.js';
import { HELPER_OPERATIONS } from './helper-operations.js';
import { INSPECTOR_OPERATIONS } from './inspector-operations.js';
import { OUTPUT_OPERATIONS } from './output-operations.js';
import { receiveFrames, reservePipes, send } from './pipes.js';

const engine = new Engine(
  {
    crypto: nodeCrypto,
    kmsPlatform: nodeKmsPlatform,
    operations: {
      ...FILE_OPERATIONS,
      ...INSPECTOR_OPERATIONS,
      ...HELPER_OPERATIONS,
      ...OUTPUT_OPERATIONS,
      adoptEnvironment: async (
        _,
        request: { variables: Record<string, string>; folder?: string }
      ) => adoptEnvironment(request.variables, request.folder),
      // This process outlives a Python that is killed, and so can clean up after it.
      watchTemporary: async (_, { path }: IPathRequest) =>
        void temporaries.add(path),
      forgetTemporary: async (_, { path }: IPathRequest) =>
        temporaries.delete(path)
    },
    localStorage: onTemporary => new NodeStorage(onTemporary)
  },
  send
);

for (const signal of ['SIGTERM', 'SIGHUP'] as const) {
  process.on(signal, () => endBy(signal));
}

// No stack leaves this process, and each costs more than the error's job.
Error.stackTraceLimit = 0;
reservePipes();
await receiveFrames(frame => engine.receive(frame));
await engine.shutDown();
process.exit();
