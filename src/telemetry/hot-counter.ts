import { Counter, type CounterConfiguration } from 'prom-client';

interface Node {
  added: number;
  next?: Map<string, Node>;
}

/** A counter that every decision moves. prom-client checks and joins the labels each time, so it is told at a scrape. */
export class HotCounter {
  private readonly root: Node = { added: 0 };
  private readonly counter: Counter;

  constructor(configuration: CounterConfiguration<string>) {
    this.counter = new Counter({ ...configuration, collect: () => this.handOver(this.root, []) });
  }

  /** The values are in the order of the labels' names. */
  add(values: readonly string[], amount = 1): void {
    let node = this.root;
    for (const value of values) {
      node.next ??= new Map();
      let next = node.next.get(value);
      if (!next) {
        next = { added: 0 };
        node.next.set(value, next);
      }
      node = next;
    }
    node.added += amount;
  }

  private handOver(node: Node, values: string[]): void {
    for (const [value, next] of node.next ?? []) this.handOver(next, [...values, value]);
    if (node.next || node === this.root) return;
    this.counter.labels(...values).inc(node.added);
    node.added = 0;
  }
}
