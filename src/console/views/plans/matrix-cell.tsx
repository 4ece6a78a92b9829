import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Feature } from '../../data/wire.js';
import { formatLimit } from '../../ui/limits.js';
import { Failure } from '../../ui/states.js';
import type { Cell } from './cell.js';
import { CellEditor } from './cell-editor.js';

interface CellProps {
  readonly cell: Cell;
  readonly feature: Feature;
  /** Such as "ai_calls in free". */
  readonly name: string;
  readonly isEditable: boolean;
  /** The one cell that Tab stops at. */
  readonly isCurrent: boolean;
  onFocus(): void;
}

export function MatrixCell({ cell, feature, name, isEditable, isCurrent, onFocus }: CellProps) {
  const [isOpen, setOpen] = useState(false);
  const [error, setError] = useState<Error>();
  const box = useRef<HTMLTableCellElement>(null);
  const wantsFocus = useRef(false);
  const focus = () => box.current?.querySelector<HTMLElement>('.limit')?.focus();
  const isEditing = isOpen && isCurrent;

  useLayoutEffect(() => {
    if (wantsFocus.current) focus();
    wantsFocus.current = false;
    if (!isCurrent) setOpen(false);
  }, [isEditing]);

  const open = () => {
    onFocus();
    setError(undefined);
    setOpen(true);
  };
  const close = () => {
    // A slow save must not pull the focus back from where the user has gone since.
    wantsFocus.current = box.current?.contains(document.activeElement) ?? false;
    setOpen(false);
  };
  const reset = () => {
    focus();
    setError(undefined);
    cell.reset?.().catch(setError);
  };

  const tabIndex = isCurrent ? 0 : -1;
  const text = formatLimit(cell.limit, feature);
  const content = (
    <>
      <span>{text}</span> {cell.note && <small>{cell.note}</small>}
    </>
  );
  return (
    <td ref={box} class={isEditing ? 'editing' : cell.look} onFocusIn={onFocus}>
      {isEditing ? (
        <CellEditor cell={cell} feature={feature} name={name} onClose={close} />
      ) : isEditable ? (
        <div class="cell">
          <button
            type="button"
            class="limit"
            tabIndex={tabIndex}
            aria-label={`${name}: ${text}${cell.note ? ` (${cell.note})` : ''}`}
            onClick={open}
          >
            {content}
          </button>
          {cell.reset && (
            <button type="button" class="small" tabIndex={tabIndex} aria-label={`Reset ${name}`} onClick={reset}>
              Reset
            </button>
          )}
        </div>
      ) : (
        <div class="limit" tabIndex={tabIndex}>
          {content}
        </div>
      )}
      {error && <Failure error={error} />}
    </td>
  );
}
