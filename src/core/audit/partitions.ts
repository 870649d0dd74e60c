/** Folders that are named by the values of a rule's column. No file need hold those values. */
import type { IJob } from '../job.js';
import { partitionsIn } from '../keys/partitions.js';
import { quote } from '../names.js';
import { rulesFor } from '../policy/policy.js';
import type { IAuditedFile } from './file-search.js';
import { policyFinding } from './findings.js';
import type { IFinding } from './model.js';
import { ruleFor } from './protection.js';

export class RuledPartitions {
  /** By a folder's name, the same without its value. */
  private readonly _masked = new Map<string, string>();
  private readonly _findings = new Map<string, IFinding>();

  async add(job: IJob, { name, path }: IAuditedFile): Promise<void> {
    const folders = name.split('/').slice(0, -1);
    for (const [depth, folder] of folders.entries()) {
      for (const [column] of partitionsIn(folder)) {
        const rule = ruleFor(await rulesFor(job, path), [column]);
        if (rule) {
          this._masked.set(folder, folder.replace(/=.*/s, '=•••'));
          const place = this.mask(folders.slice(0, depth + 1).join('/'));
          const finding = policyFinding(
            place,
            rule,
            `The values of the column ${quote(column)} stand in folder names`,
            'Write the table again, partitioned by a plain column.',
            column
          );
          this._findings.set(place, finding);
        }
      }
    }
  }

  findings(): IFinding[] {
    return [...this._findings.values()];
  }

  mask(text: string): string {
    return text.replace(/[^/]+/g, name => this._masked.get(name) ?? name);
  }
}
