import { expect, test } from 'vitest';
import { ask, start } from './support.js';

const NAMES = ['__proto__', 'constructor', '{a}:b', `'; -- "\\\n`, 'platform', '😀', 'é'.repeat(128)];
const each = (value: (name: string) => unknown) => Object.fromEntries(NAMES.map((name) => [name, value(name)]));

test('any text is an ordinary id, key, action, feature and plan', async () => {
  const policy = {
    version: 1,
    actions: each((name) => ({ open_to: 'signed_in', uses: [name] })),
    features: each(() => ({ type: 'count' })),
    plans: each((name) => ({ limits: { [name]: 4 } })),
  };
  const { call } = await start(JSON.stringify(policy, null, 1));
  for (const name of NAMES) {
    const holder = `tenant:${name}`;
    const asker = { principal: { id: name }, tenant: name };
    const request = { ...asker, action: name, idempotency_key: name };
    await call('create_subscription', { id: name, holder, plan: name });
    await call('set_plan_limit', { plan: name, feature: name, limit: 5 });
    await call('set_member_budget', { tenant: name, principal: name, feature: name, limit: 3 });
    expect(await call('decide', { ...request, reserve: true }), name).toMatchObject({ allowed: true });
    expect(await call('decide', { ...request, current_usage: { [name]: 5 } }), name).toMatchObject({ allowed: false });
    await call('consume', { ...request, amount: 2 });

    const { plan, capabilities, feature_usage } = await call('get_entitlements', asker);
    expect(plan).toBe(name);
    expect(Object.entries(capabilities)).toContainEqual([name, { allowed: true, reason: 'allowed' }]);
    expect(feature_usage[name], name).toMatchObject({ holder, limit: 5, used: 2, held: 0, remaining: 1 });
    expect((await call('list_usage_events', { holder })).events).toMatchObject([{ feature: name, principal: name }]);
    const [edit] = (await call('list_audit_events', { method: 'set_plan_limit' })).events;
    expect(Object.entries(edit.after.limits)).toEqual([[name, 5]]);
    const saved = await call('put_plan', { owner: name, id: name, limits: { [name]: 1 } });
    expect(Object.entries(saved.limits)).toEqual([[name, 1]]);
  }
});

test('NUL, a lone surrogate and 257 bytes are refused, with the name of the field', async () => {
  const { httpUrl, call } = await start();
  // Over HTTP, since protobuf cannot carry a lone surrogate.
  const post = async (method: string, request: object) => {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(`${httpUrl}/v1/${method}`, { method: 'POST', headers, body: JSON.stringify(request) });
    return `${response.status} ${((await response.json()) as { error?: Error }).error?.message}`;
  };
  for (const text of ['a\0', '\ud800', `${'é'.repeat(128)}a`]) {
    const fields = {
      tenant: { tenant: text },
      action: { action: text },
      idempotency_key: { idempotency_key: text },
      'principal.id': { principal: { id: text } },
      'principal.roles': { principal: { id: 'u1', roles: [text] } },
    };
    for (const [field, change] of Object.entries(fields)) {
      for (const method of ['decide', 'consume', 'release', 'refund']) {
        expect(await post(method, { ...ask, ...change })).toContain(`400 ${field}`);
      }
    }
    expect(await post('decide', { ...ask, resource: { id: text } })).toContain('400 resource.id');
  }
  expect(await call('consume', ask)).toMatchObject({ feature_usage: { ai: { used: 1 } } });
});
