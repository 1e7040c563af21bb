/** An item's place in a `LinkedList`. */
export class Link<T> {
  previous: Link<T> = this;
  next: Link<T> = this;

  constructor(readonly item: T) {}

  get isLinked(): boolean {
    return this.next !== this;
  }

  /** Takes the item out of its list. Safe to repeat. */
  readonly remove = (): void => {
    this.previous.next = this.next;
    this.next.previous = this.previous;
    this.previous = this.next = this;
  };
}

/**
 * Holds short-lived items, such as the calls in progress. A long-lived `Set` is a poor fit for them:
 * V8 chains its discarded tables together, which keeps deleted items until a full garbage collection.
 */
export class LinkedList<T> {
  readonly #head = new Link(undefined as T);

  get isEmpty(): boolean {
    return !this.#head.isLinked;
  }

  add(item: T): Link<T> {
    const link = new Link(item);
    link.previous = this.#head.previous;
    link.next = this.#head;
    link.previous.next = this.#head.previous = link;
    return link;
  }

  /** The items, in the order in which they were added. */
  toArray(): T[] {
    const items: T[] = [];
    for (let link = this.#head.next; link !== this.#head; link = link.next) items.push(link.item);
    return items;
  }
}
