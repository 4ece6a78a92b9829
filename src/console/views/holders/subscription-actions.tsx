import { change } from '../../data/call.js';
import { useSession } from '../../data/session.js';
import type { AnswerOf } from '../../data/wire.js';
import { DialogButton } from '../../ui/forms.js';

export type Subscription = AnswerOf<'get_subscription'>;

export const isRunning = ({ status }: Subscription) => ['trialing', 'active', 'past_due'].includes(status);

interface Action {
  readonly method: `${'confirm' | 'cancel' | 'reactivate' | 'force_cancel'}_subscription`;
  readonly label: string;
  readonly title: string;
  readonly effect: string;
  readonly isDangerous?: boolean;
}

const WHILE_RUNNING: Action[] = [
  {
    method: 'cancel_subscription',
    label: 'Stop renewal',
    title: 'Stop the renewal?',
    effect: 'The plan stays until the end of the period. Until then the renewal can be resumed.',
  },
  {
    method: 'reactivate_subscription',
    label: 'Resume renewal',
    title: 'Resume the renewal?',
    effect: 'The subscription renews at the end of each period again.',
  },
  {
    method: 'force_cancel_subscription',
    label: 'End now',
    title: 'End this subscription now?',
    effect: 'Its plan stops applying at once, and nothing is refunded. This cannot be undone.',
    isDangerous: true,
  },
];

const DROP = {
  label: 'Drop',
  title: 'Drop this subscription?',
  effect: 'It will never start. A subscription that it was to follow goes on as before.',
  isDangerous: true,
};

const WHILE_WAITING: Action[] = [
  {
    method: 'confirm_subscription',
    label: 'Confirm',
    title: 'Confirm this subscription?',
    effect: 'It starts now or, if another one is running, at the end of that period.',
  },
  { method: 'cancel_subscription', ...DROP },
  { method: 'force_cancel_subscription', ...DROP },
];

export function SubscriptionActions({ subscription }: { subscription: Subscription }) {
  const { may } = useSession();
  const { id, available_methods, stripe_subscription } = subscription;
  const actions = (isRunning(subscription) ? WHILE_RUNNING : WHILE_WAITING)
    .filter(({ method }) => available_methods.includes(method) && may(method))
    // Both ways to cancel do the same to one that waits.
    .filter(({ label }, index, all) => label !== all[index - 1]?.label);
  return (
    <>
      {actions.map(({ method, effect, ...words }) => (
        <DialogButton key={method} {...words} kind="small" confirm={words.label} submit={() => change(method, { id })}>
          <p>
            {effect} {stripe_subscription && 'Stripe bills it, so it changes there too.'}
          </p>
        </DialogButton>
      ))}
    </>
  );
}
