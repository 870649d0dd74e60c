const FULLEST = 0.75;
const FEWEST_SLOTS = 1024;

/** A set of 64-bit fingerprints, each with a tag from 1 to 65,535, at ten bytes a slot. */
export class Fingerprints {
  size = 0;
  private _halves = new Int32Array(2 * FEWEST_SLOTS);
  private _tags = new Uint16Array(FEWEST_SLOTS);

  get slots(): number {
    return this._tags.length;
  }

  /** Make room at once, as growing holds the old and the new table together. */
  reserve(count: number): void {
    const { _halves: halves, _tags: tags } = this;
    if (count <= FULLEST * tags.length) {
      return;
    }
    const slots = Math.ceil(Math.max(count / FULLEST, 1.5 * tags.length));
    this._halves = new Int32Array(2 * slots);
    this._tags = new Uint16Array(slots);
    this.size = 0;
    for (let slot = 0; slot < tags.length; slot++) {
      if (tags[slot] !== 0) {
        this.add(halves[2 * slot], halves[2 * slot + 1], tags[slot]);
      }
    }
  }

  /** Whether it is new. */
  add(high: number, low: number, tag: number): boolean {
    this.reserve(this.size + 1);
    const slot = this.slotOf(high, low);
    if (this._tags[slot] !== 0) {
      return false;
    }
    this._halves[2 * slot] = high;
    this._halves[2 * slot + 1] = low | 1;
    this._tags[slot] = tag;
    this.size++;
    return true;
  }

  /** The slot that holds it, or the empty one that would. A bit of `low` marks a slot as taken, to spare a look at its tag. */
  slotOf(high: number, low: number): number {
    const halves = this._halves;
    const slots = halves.length >> 1;
    let slot = Math.floor(((high >>> 0) / 2 ** 32) * slots);
    while (
      halves[2 * slot + 1] !== 0 &&
      (halves[2 * slot] !== high || halves[2 * slot + 1] !== (low | 1))
    ) {
      slot = slot + 1 === slots ? 0 : slot + 1;
    }
    return slot;
  }

  /** 0 for an empty slot. */
  tagAt(slot: number): number {
    return this._halves[2 * slot + 1] === 0 ? 0 : this._tags[slot];
  }
}

const MOST_LISTED = 4096;

/** Some slots of such a set: a list while they are few, then a bit for each. */
export class SlotSet {
  private readonly _few = new Set<number>();
  private _bits?: Uint8Array;

  constructor(private readonly _slots: number) {}

  /** Whether it is new. */
  add(slot: number): boolean {
    if (this._bits) {
      const before = this._bits[slot >> 3];
      return (this._bits[slot >> 3] = before | (1 << (slot & 7))) !== before;
    }
    const isNew = this._few.size < this._few.add(slot).size;
    if (this._few.size > MOST_LISTED) {
      this._bits = new Uint8Array((this._slots >> 3) + 1);
      this._few.forEach(listed => this.add(listed));
    }
    return isNew;
  }
}
