import { useLayoutEffect, useState } from 'preact/hooks';
import { Field, useSubmit } from '../../ui/forms.js';
import { replaceRoute } from '../../ui/route.js';
import { describeMethod, METHODS } from './methods.js';

export function Filters({ holder = '', actor = '', method = '' }) {
  const [draft, setDraft] = useState({ holder, actor, method });
  useLayoutEffect(() => setDraft({ holder, actor, method }), [holder, actor, method]);
  const control = (name: keyof typeof draft) => ({
    value: draft[name],
    onInput: ({ currentTarget: { value } }: { currentTarget: { value: string } }) =>
      setDraft((last) => ({ ...last, [name]: value })),
    name,
  });
  const { onSubmit } = useSubmit(async (values) =>
    replaceRoute('audit', { ...values, holder: asHolder(values.holder?.trim()), actor: values.actor?.trim() }),
  );
  const clear = () => {
    setDraft({ holder: '', actor: '', method: '' });
    replaceRoute('audit', {});
  };
  return (
    <form aria-label="Filters" onSubmit={onSubmit}>
      <Field label="Holder">
        <input {...control('holder')} placeholder="tenant:12 or principal:u1" dir="auto" />
      </Field>
      <Field label="Changed by">
        <input {...control('actor')} placeholder="admin, system or token:id" dir="auto" />
      </Field>
      <Field label="Kind of change">
        <select {...control('method')}>
          <option value="">Any</option>
          {[...new Set([...Object.keys(METHODS), method])].filter(Boolean).map((each) => (
            <option key={each} value={each}>
              {describeMethod(each)}
            </option>
          ))}
        </select>
      </Field>
      <div class="row">
        <button type="submit" class="primary">
          Filter
        </button>
        <button type="button" onClick={clear}>
          Clear
        </button>
      </div>
    </form>
  );
}

/** A bare id is taken for a tenant's. */
const asHolder = (text = '') => (/^(tenant:|principal:|platform$|$)/.test(text) ? text : `tenant:${text}`);
