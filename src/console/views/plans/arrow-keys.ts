import type { TargetedKeyboardEvent } from 'preact';

const STEPS = new Map([
  ['ArrowUp', [-1, 0]],
  ['ArrowDown', [1, 0]],
  ['ArrowLeft', [0, -1]],
  ['ArrowRight', [0, 1]],
  ['PageUp', [-10, 0]],
  ['PageDown', [10, 0]],
  ['Home', [0, -Infinity]],
  ['End', [0, Infinity]],
]);

/** Moves the focus between a table's limits, as in a spreadsheet. */
export function moveFocus(event: TargetedKeyboardEvent<HTMLTableElement>): void {
  const from = event.target as HTMLElement;
  const [down, right] = STEPS.get(event.key) ?? [];
  if (down === undefined || right === undefined || event.altKey || event.metaKey || !from.matches('.limit')) return;
  event.preventDefault();
  const rows = [...event.currentTarget.rows].map(limitsOf).filter((row) => row.length > 0);
  const row = rows.findIndex((limits) => limits.includes(from));
  const column = rows[row]?.indexOf(from) ?? 0;
  const to = nearest(nearest(rows, row + down) ?? [], column + right);
  to?.focus({ preventScroll: true });
  to?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
}

const limitsOf = (row: Element) => [...row.querySelectorAll<HTMLElement>('.limit')];

const nearest = <Item>(items: Item[], index: number) => items[Math.max(0, Math.min(items.length - 1, index))];
