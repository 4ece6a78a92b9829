import { entryOf } from '../../ui/format.js';
import { Tag, type Tone } from '../../ui/layout.js';

const MODES: Record<string, { name: string; tone: Tone; meaning: string }> = {
  off: { name: 'Off', tone: 'plain', meaning: 'Nothing is checked or counted.' },
  log: { name: 'Log', tone: 'accent', meaning: 'Usage is counted. Users see nothing, and nobody is blocked.' },
  display: { name: 'Display', tone: 'warning', meaning: 'Users see their usage, but nobody is blocked.' },
  enforce: { name: 'Enforce', tone: 'good', meaning: 'Users see their usage, and are blocked at the limit.' },
};

export function ModeTag({ mode }: { mode: string }) {
  const { name = mode, tone } = entryOf(MODES, mode) ?? {};
  return <Tag tone={tone}>{name}</Tag>;
}

export const meaningOf = (mode: string) => entryOf(MODES, mode)?.meaning;

export function ModeLegend() {
  return (
    <dl class="columns mode-legend">
      {Object.keys(MODES).map((mode) => (
        <div key={mode}>
          <dt>
            <ModeTag mode={mode} />
          </dt>
          <dd class="muted">{meaningOf(mode)}</dd>
        </div>
      ))}
    </dl>
  );
}

/** A form's `mode`. Left alone, a dialog would put the focus on Off, and not on the mode that is chosen. */
export function ModeChoice({ initial, takesFocus }: { initial: string; takesFocus?: boolean }) {
  return (
    <fieldset class="mode-choice">
      <legend>Mode</legend>
      {Object.entries(MODES).map(([mode, { name, meaning }]) => (
        <label key={mode}>
          <input
            type="radio"
            name="mode"
            value={mode}
            defaultChecked={mode === initial}
            autofocus={takesFocus && mode === initial}
          />
          <strong>{name}</strong> <small class="muted">{meaning}</small>
        </label>
      ))}
    </fieldset>
  );
}
