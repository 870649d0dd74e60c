/** A schema that has room for nulls in place of some columns. */
import { range } from '../../collections.js';
import type { ILeaf } from '../../format/schema.js';
import { REPEATED, type SchemaElement } from '../../format/structs.js';

const REQUIRED = 0;
const OPTIONAL = 1;

/** The highest levels that a leaf's pages can hold. */
export interface ILevels {
  definition: number;
  repetition: number;
}

/** The innermost struct around a null column that also has a field to read. */
export interface IEnclosure {
  /** The definition level of a row in which the struct is present. */
  level: number;
  /** Its readable leaves, whose own levels tell those rows. */
  readable: number[];
}

interface INode {
  element: SchemaElement;
  children: INode[];
  /** Those that are shown. */
  leaves: number[];
}

export class NullableSchema {
  readonly levels = new Map<number, ILevels>();
  readonly enclosures = new Map<number, IEnclosure>();
  /** The elements that were required, and are optional now. */
  private readonly _relaxed = new Set<SchemaElement>();

  /** @param _elements - A pruned schema, whose leaves are the `shown` ones of the file. */
  constructor(
    private readonly _elements: readonly SchemaElement[],
    fileLeaves: readonly ILeaf[],
    shown: readonly number[],
    private readonly _nulled: ReadonlySet<number>
  ) {
    let [nextElement, nextLeaf] = [0, 0];
    const parse = (): INode => {
      const element = _elements[nextElement++];
      const children = range(element.num_children ?? 0).map(parse);
      const isLeaf = element === fileLeaves[shown[nextLeaf]]?.element;
      const leaves = isLeaf
        ? [shown[nextLeaf++]]
        : children.flatMap(child => child.leaves);
      return { element, children, leaves };
    };
    const top = { definition: 0, repetition: 0 };
    for (const column of parse().children) {
      this._visit(column, top, { level: 0, readable: [] });
    }
  }

  get elements(): SchemaElement[] {
    return this._elements.map(element =>
      this._relaxed.has(element)
        ? { ...element, repetition_type: OPTIONAL }
        : element
    );
  }

  private _visit(
    { element, children, leaves }: INode,
    above: ILevels,
    enclosure: IEnclosure,
    isWithinList = false
  ): void {
    const readable = leaves.filter(leaf => !this._nulled.has(leaf));
    const isRequired = (element.repetition_type ?? REQUIRED) === REQUIRED;
    const isRepeated = element.repetition_type === REPEATED;
    // Inside a null list or map, nothing needs room.
    const relaxes = isRequired && readable.length === 0 && !isWithinList;
    if (relaxes) {
      this._relaxed.add(element);
    }
    const levels = {
      definition: above.definition + Number(relaxes || !isRequired),
      repetition: above.repetition + Number(isRepeated)
    };
    const own =
      readable.length > 0 ? { level: levels.definition, readable } : enclosure;
    const isStruct =
      !isRepeated &&
      element.converted_type === undefined &&
      !element.logicalType;
    for (const child of children) {
      this._visit(child, levels, own, isWithinList || !isStruct);
    }
    for (const leaf of children.length === 0 ? leaves : []) {
      this.levels.set(leaf, levels);
      this.enclosures.set(leaf, enclosure);
    }
  }
}
