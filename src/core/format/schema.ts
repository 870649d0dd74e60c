import { ConfigError, malformed } from '../errors.js';
import { checkLimit } from '../limits.js';
import { quoteTyped, suggest } from '../names.js';
import { REPEATED, type SchemaElement } from './structs.js';

/** A column with values. Its index in the file's leaves is its ordinal. */
export interface ILeaf {
  path: string[];
  element: SchemaElement;
  /** The group that it stands in. */
  parent: SchemaElement;
  /** Leaves with one number here can only be read together, as parts of one list or map. */
  unit: number;
}

/** A column by its name, by a dotted path, or by the exact parts of its path. */
export type ColumnName = string | readonly string[];

export function dotted(name: ColumnName): string {
  return typeof name === 'string' ? name : name.join('.');
}

export function leavesOf(schema: readonly SchemaElement[]): ILeaf[] {
  const leaves: ILeaf[] = [];
  let next = 0;

  function visit(
    parent: { path: string[]; element: SchemaElement } | undefined,
    enclosingUnit?: number
  ): void {
    const position = next++;
    const element = schema.at(position);
    if (!element) {
      throw malformed('its schema lacks an element');
    }
    const path = parent ? [...parent.path, element.name] : [];
    checkLimit('schema nesting', path.length);
    const children = element.num_children ?? 0;
    if (parent && children === 0 && element.type !== undefined) {
      const unit = enclosingUnit ?? position;
      leaves.push({ path, element, unit, parent: parent.element });
    }
    const isStruct =
      !parent ||
      (element.repetition_type !== REPEATED &&
        element.converted_type === undefined &&
        !element.logicalType);
    for (let child = 0; child < children; child++) {
      visit(
        { path, element },
        enclosingUnit ?? (isStruct ? undefined : position)
      );
    }
  }

  visit(undefined);
  if (next !== schema.length) {
    throw malformed('its schema has elements to spare');
  }
  return leaves;
}

/** The schema with only the given leaves, and the groups above them. */
export function pruneSchema(
  schema: readonly SchemaElement[],
  kept: ReadonlySet<SchemaElement>
): SchemaElement[] {
  let next = 0;

  function visit(): SchemaElement[] {
    const isRoot = next === 0;
    const element = schema[next++];
    if (kept.has(element)) {
      return [element];
    }
    const children = Array.from(
      { length: element.num_children ?? 0 },
      visit
    ).filter(subtree => subtree.length > 0);
    return isRoot || children.length > 0
      ? [{ ...element, num_children: children.length }, ...children.flat()]
      : [];
  }

  return visit();
}

/** Writers disagree on what to call a list's items and a map's entries. */
function canonical(dottedPath: string): string {
  return dottedPath
    .replace(/\.list\.item(?=\.|$)/g, '.list.element')
    .replace(/\.entries\.(key|value)(?=\.|$)/g, '.key_value.$1');
}

/** Finds the leaves that a name covers: a struct, list or map covers all below it. */
export class ColumnFinder {
  private readonly _byDottedPath = new Map<string, number[]>();

  constructor(private readonly _paths: readonly (readonly string[])[]) {
    _paths.forEach((path, leaf) => {
      for (let depth = 1; depth <= path.length; depth++) {
        const name = canonical(dotted(path.slice(0, depth)));
        const leaves = this._byDottedPath.get(name) ?? [];
        leaves.push(leaf);
        this._byDottedPath.set(name, leaves);
      }
    });
  }

  /** A dotted name that fits both a column and a nested field covers both. */
  covered(name: ColumnName): number[] {
    return (this._byDottedPath.get(canonical(dotted(name))) ?? []).filter(
      leaf => typeof name === 'string' || name[0] === this._paths[leaf][0]
    );
  }

  /** Refuses a name that covers nothing. */
  find(name: ColumnName): number[] {
    const leaves = this.covered(name);
    if (leaves.length === 0) {
      throw new ConfigError(
        `No column is named ${quoteTyped(dotted(name))}. ${suggest(dotted(name), [...this._byDottedPath.keys()])}`
      );
    }
    return leaves;
  }
}
