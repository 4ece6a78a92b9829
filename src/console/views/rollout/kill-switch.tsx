import { change } from '../../data/call.js';
import { useSession } from '../../data/session.js';
import { DialogButton } from '../../ui/forms.js';

const ENFORCING = {
  state: 'Blocking is on',
  meaning: 'If limits in mode Enforce block the wrong people, this kill switch lifts them all at once.',
  action: 'Stop all blocking',
  question: 'Stop blocking for everybody?',
  effect:
    'Within a second, no plan or limit blocks anybody: Enforce acts as Display. Usage is still counted, and account state, roles and rules still apply.',
};

const STOPPED = {
  state: 'Blocking is stopped for everybody',
  meaning: 'The kill switch is thrown, so Enforce acts as Display. Usage is still counted.',
  action: 'Resume blocking',
  question: 'Resume blocking?',
  effect:
    'Limits in mode Enforce block again within a second. Whoever has passed a limit meanwhile is blocked at once.',
};

export function KillSwitch({ isEnforcing }: { isEnforcing: boolean }) {
  const { may } = useSession();
  const { state, meaning, action, question, effect } = isEnforcing ? ENFORCING : STOPPED;
  return (
    <section class={`card heading kill-switch ${isEnforcing ? 'good' : 'danger'}`} aria-label="Kill switch">
      <div role="status">
        <h2>{state}</h2>
        <p class="muted">{meaning}</p>
      </div>
      {may('set_enforcement') && (
        <DialogButton
          label={action}
          kind={isEnforcing ? 'danger' : 'primary'}
          title={question}
          confirm={action}
          isDangerous={isEnforcing}
          submit={() => change('set_enforcement', { enabled: !isEnforcing })}
        >
          <p>{effect}</p>
        </DialogButton>
      )}
    </section>
  );
}
