/** Small services of the kernel engine, so that Python holds no second copy of any rule. */
import { Hazards } from '../core/hazards.js';
import { Folder, isBookkeeping } from '../core/io/folder.js';
import { formatAround, tableNotice } from '../core/io/table-formats.js';
import { footerKeyForWriting } from '../core/keys/assignment.js';
import {
  checkPartitioning,
  findListed,
  listedPartition,
  partitionColumnsIn
} from '../core/keys/partitions.js';
import { fingerprint } from '../core/keys/fingerprint.js';
import { sidecarPath } from '../core/keys/sidecar-path.js';
import { checkKeysTravel } from '../core/keys/travel.js';
import { checkClientName, clientName } from '../core/kms/registry.js';
import { copyStored } from '../core/operations/copy.js';
import { noticesForReading } from '../core/operations/each-file.js';
import {
  plainAmongEncrypted,
  protectionAt
} from '../core/operations/protection.js';
import { checkSparkFiles } from '../core/operations/spark-check.js';
import { javaClients } from '../core/operations/spark-client.js';
import {
  sparkOptions,
  type ISparkRequest
} from '../core/operations/spark-options.js';
import {
  masked,
  normalize,
  secretReference,
  type Layer,
  type Properties
} from '../core/properties/normalize.js';
import {
  anyPartOf,
  refusePlaintext,
  underPolicy
} from '../core/policy/binding.js';
import { parseKeyList } from '../core/properties/key-list.js';
import { isProtective } from '../core/properties/protective.js';
import {
  describeProperty,
  PROPERTY_NAMES,
  type PropertyName
} from '../core/properties/table.js';
import { summarize } from '../core/report/folder.js';
import type { IReport } from '../core/report/model.js';
import { formatReport } from '../core/report/text.js';
import type { Operations } from './engine.js';
import type { IConversionRequest, IPathRequest } from './file-operations.js';
import type { IRequest } from './protocol.js';

const KERNEL_PROPERTIES = [
  'key.access.token',
  'new.kms.client.class',
  'seal.keyprotect.api.key',
  'seal.keyring'
] as const;

interface IParseRequest {
  mapping?: Properties;
  assignments?: string[];
  text?: string;
}

async function layerOf({
  mapping = {},
  assignments,
  text
}: IParseRequest): Promise<Layer> {
  if (assignments === undefined && text === undefined) {
    return normalize(mapping);
  }
  const { parseAssignments, parsePropertiesText } =
    await import('../core/properties/text.js');
  return {
    ...parsePropertiesText(text ?? ''),
    ...parseAssignments(assignments ?? [])
  };
}

async function parse(
  request: IParseRequest
): Promise<{ layer: Layer; literalSecrets: PropertyName[] }> {
  const layer = await layerOf(request);
  const literalSecrets = PROPERTY_NAMES.filter(
    name =>
      describeProperty(name).secret &&
      layer[name] &&
      !secretReference(layer[name])
  );
  return { layer, literalSecrets };
}

export const HELPER_OPERATIONS = {
  parse: (_, request: IParseRequest) => parse(request),
  mask: async (_, { properties = [] }: IRequest) =>
    masked(normalize(...properties)),
  /** A call's own properties, parsed, and what a host needs to choose an engine for it. */
  async route(
    _,
    {
      properties = [],
      kmsClients = {},
      holder,
      mapping
    }: IRequest & IParseRequest
  ) {
    const parsed = await parse({ mapping });
    const merged = normalize(...properties, parsed.layer);
    const inTab = [...(holder?.clientNames ?? []), holder?.service?.client];
    const client = clientName(
      (merged['kms.client.class'] as string | null) ?? 'memory',
      [...Object.keys(kmsClients), ...(holder?.clientNames ?? [])]
    );
    // The kernel's credentials would meet CORS in the tab, and need not go there at all.
    const needsKernel =
      KERNEL_PROPERTIES.some(name => merged[name]) ||
      Object.hasOwn(kmsClients, client) ||
      (client !== 'memory' && !inTab.includes(client));
    return {
      ...parsed,
      engine: merged['seal.engine'] ?? 'auto',
      client,
      needsKernel,
      directKeys: merged['seal.direct.keys'] === true,
      isUndecided:
        !isProtective(merged) && merged['seal.require.encryption'] !== false
    };
  },
  fingerprints: async (_, { keys }: { keys: Record<string, string> }) =>
    Object.fromEntries(
      [...parseKeyList(keys, 'key.list')].map(([id, key]) => [
        id,
        fingerprint(key)
      ])
    ),
  checkClientName: async (_, { name }: { name: string }) =>
    checkClientName(name),
  /** Of a folder's names, those that are data and those that hold none, and what a reader should know. */
  async sortNames(_, { path, names }: IPathRequest & { names: string[] }) {
    const folder = new Folder(path, names.sort());
    return {
      parts: folder.parts,
      bookkeeping: names.filter(isBookkeeping),
      notices: noticesForReading(folder)
    };
  },

  protection: async (
    { job },
    { replaced, joined }: { replaced: string[]; joined: string[] }
  ) => protectionAt(await job(), replaced, joined),

  copy: async (
    { job },
    { source, target, beside }: IConversionRequest & { beside: string[] }
  ) => copyStored(await job(), source, target, beside),

  /** One that only the host can see. It is refused under `seal.strict`. */
  hazard: async ({ job }, { notice }: { notice: string }) =>
    new Hazards(await job()).add(notice),

  /** Before a tool writes its first byte to `seal://`. */
  async checkTarget(
    { job },
    {
      path,
      newFolders,
      isFolder,
      table
    }: IPathRequest & {
      newFolders: string[];
      isFolder: boolean;
      table?: string;
    }
  ) {
    const paths = isFolder ? [anyPartOf(path)] : [path, table ?? path];
    const { settings } = await underPolicy(await job(), paths);
    if (!isFolder) {
      footerKeyForWriting(
        { ...settings, 'seal.require.encryption': true },
        path
      );
    }
    const partitions = partitionColumnsIn(newFolders);
    const listed = findListed(settings, partitions);
    if (listed !== undefined) {
      throw listedPartition(listed);
    }
    checkPartitioning(settings, partitions);
  },

  /** Gives a hazard, if there is one. */
  async checkPlainTarget(
    { job },
    { path, beside }: IPathRequest & { beside: string[] }
  ) {
    const started = await job();
    await refusePlaintext(started, [path]);
    return (await plainAmongEncrypted(started, path, beside)) ?? null;
  },

  /** Before settings are handed to another process. */
  checkKeysTravel: async ({ job }) =>
    checkKeysTravel(await job(), 'other processes'),

  async tableFormat({ job }, { path }: IPathRequest) {
    const { storage } = await job();
    return (
      (await formatAround(storage, path, await Folder.at(storage, path)))
        ?.name ?? null
    );
  },

  async copyNotice({ job }, { path, table }: IPathRequest & { table: string }) {
    const format = await formatAround((await job()).storage, path);
    return format ? tableNotice(table, format, 'copy') : null;
  },

  sidecarPath: async (_, { path }: IPathRequest) => sidecarPath(path),

  checkSparkFiles: async (
    { job },
    {
      paths,
      path,
      encrypted
    }: IPathRequest & { paths: string[]; encrypted: string[] }
  ) => checkSparkFiles(await job(), paths, path, encrypted),

  /** Without the files' reports, which the host has. */
  summarize: async (
    _,
    { path, reports }: IPathRequest & { reports: IReport[] }
  ) => ({ ...summarize(path, reports), files: undefined }),
  formatReport: async (_, { report }: { report: IReport }) =>
    formatReport(report),
  /** The Java classes that could serve, and the variables that hold secrets. */
  async sparkNeeds({ job }, { properties = [] }: IRequest) {
    const references = Object.values(normalize(...properties)).map(
      secretReference
    );
    return {
      classes: javaClients(await job()),
      variables: references.flatMap(found =>
        found?.kind === 'env' ? found.name : []
      )
    };
  },
  sparkOptions: async (
    { job },
    { properties = [], ...request }: IRequest & ISparkRequest
  ) =>
    sparkOptions(
      await underPolicy(
        await job(),
        request.paths ? [anyPartOf(request.target ?? '')] : []
      ),
      {
        ...request,
        client: { ...request.client, given: normalize(...properties) }
      }
    )
} satisfies Operations;
