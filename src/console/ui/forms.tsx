import type { ComponentChildren, TargetedSubmitEvent } from 'preact';
import { useEffect, useId, useRef, useState } from 'preact/hooks';
import { Failure } from './states.js';

/** What was typed, by each control's `name`. */
export type Values = Record<string, string | undefined>;

/** Runs a form's work once at a time, and keeps its error. */
export function useSubmit(work: (values: Values) => Promise<unknown>) {
  const [state, setState] = useState<{ isBusy?: boolean; error?: Error }>({});
  const onSubmit = async (event: TargetedSubmitEvent<HTMLFormElement>) => {
    event.preventDefault();
    if (state.isBusy) return;
    const values = Object.fromEntries(new FormData(event.currentTarget)) as Values;
    setState({ isBusy: true });
    try {
      await work(values);
      setState({});
    } catch (error) {
      setState({ error: error as Error });
    }
  };
  return { ...state, onSubmit };
}

export function Field({ label, hint, children }: { label: string; hint?: string; children: ComponentChildren }) {
  return (
    <div class="field">
      {/* biome-ignore lint/a11y/noLabelWithoutControl: the control is the child */}
      <label>
        <span>{label}</span>
        {children}
      </label>
      {hint && <small class="muted">{hint}</small>}
    </div>
  );
}

interface DialogProps {
  readonly title: string;
  /** The words on the button that does it. */
  readonly confirm: string;
  readonly isDangerous?: boolean;
  readonly children?: ComponentChildren;
  submit(values: Values): Promise<unknown>;
}

/** A button that opens a form, or a question, in a dialog. The dialog stays open, with what was typed, on an error. */
export function DialogButton({ label, kind, ...dialog }: DialogProps & { label: string; kind?: string }) {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" class={kind} onClick={() => setOpen(true)}>
        {label}
      </button>
      {isOpen && <Dialog {...dialog} onClose={() => setOpen(false)} />}
    </>
  );
}

/** By itself, for a dialog that must outlive the button that opened it. */
export function Dialog({ title, confirm, isDangerous, children, submit, onClose }: DialogProps & { onClose(): void }) {
  const id = useId();
  const dialog = useRef<HTMLDialogElement>(null);
  const close = () => dialog.current?.close();
  const { isBusy, error, onSubmit } = useSubmit((values) => submit(values).then(close));
  useEffect(() => dialog.current?.showModal(), []);
  return (
    <dialog ref={dialog} aria-labelledby={id} onClose={onClose}>
      <form class="stack" onSubmit={onSubmit}>
        <h2 id={id}>{title}</h2>
        {children}
        {error && <Failure error={error} />}
        <div class="row end">
          <button type="button" onClick={close}>
            Close
          </button>
          <button type="submit" class={isDangerous ? 'danger' : 'primary'} aria-disabled={isBusy}>
            {confirm}
          </button>
        </div>
      </form>
    </dialog>
  );
}
