import { expect, test } from 'vitest';
import { startTollgate } from '../support/tollgate.js';
import { NARROW, openConsole } from './browser.js';

const POLICY = `
version: 1
features:
  ai_calls: {type: count, reset: monthly, category: ai}
  export: {type: boolean, category: data}
  constructor: {type: count, default: 3, category: data}
  photos: {type: count, holder: principal, default: 5}
plans:
  free: {limits: {ai_calls: 5}}
  pro: {limits: {ai_calls: 200, export: true, constructor: 50}}
default_plan: free
plan_templates:
  small: {name: Small, price: {monthly: 900, currency: EUR}, trial_days: 7, limits: {ai_calls: 10, export: true}}
  huge: {limits: {ai_calls: unlimited}}
actions:
  ask: {uses: [ai_calls]}
  export: {uses: [export]}
roles:
  member: {grants: [ask, export]}
`;

async function start() {
  const tollgate = await startTollgate({ policy: POLICY });
  const { call } = tollgate;
  await call('put_tenant', { id: 'league', name: 'North League' });
  await call('create_subscription', { holder: 'tenant:league', plan: 'pro' });
  await call('put_tenant', { id: 'club', parent: 'league' });
  return {
    ...tollgate,
    decide: (tenant, action, amount = 1) =>
      call('decide', { principal: { id: 'u1', roles: ['member'] }, tenant, action, amount }),
    ownPlans: async () => (await call('list_plans', { owner: 'league' })).plans,
    tokenOf: async (request) => (await call('create_token', request)).secret,
  };
}

const button = (scope, name) => scope.getByRole('button', { name, exact: true });
const focused = (page) => () => page.evaluate('document.activeElement.ariaLabel ?? document.activeElement.textContent');

async function edit(page, cell, text) {
  await page.getByRole('button', { name: new RegExp(`^${cell}:`) }).click();
  await page.getByRole('textbox', { name: cell }).fill(text);
  await page.keyboard.press('Enter');
}

async function confirm(page, opener, answer) {
  await opener.click();
  await button(page.getByRole('dialog'), answer).click();
}

test('editing a limit changes Decide, and the reset changes it back', async () => {
  const tollgate = await start();
  const page = await openConsole(tollgate, 'plans');
  expect(await tollgate.decide('t1', 'ask', 8)).toMatchObject({ allowed: false, reason: 'limit_exceeded' });

  await edit(page, 'ai_calls in free', '8');
  await expect.poll(focused(page)).toBe('ai_calls in free: 8 (File: 5)');
  expect(await tollgate.decide('t1', 'ask', 8)).toMatchObject({ allowed: true });

  await page.getByLabel('Differs from the policy file (1)').check();
  await expect.poll(() => page.getByRole('rowheader').locator('bdi').allTextContents()).toEqual(['Ai', 'ai_calls']);
  await button(page, 'Reset ai_calls in free').click();
  await page.getByText('Every limit is as the policy file says.').waitFor();
  await expect.poll(focused(page)).toBe('Limits');
  expect(await tollgate.decide('t1', 'ask', 8)).toMatchObject({ allowed: false, reason: 'limit_exceeded' });
});

test('the keyboard alone moves, edits, leaves and resets', async () => {
  const tollgate = await start();
  const page = await openConsole(tollgate, 'plans');
  const press = async (keys, expected) => {
    for (const key of keys) await page.keyboard.press(key);
    await expect.poll(focused(page)).toBe(expected);
  };
  await page.getByRole('checkbox').focus();
  await press(['Tab'], 'ai_calls in free: 5');
  await press(['End'], 'ai_calls in pro: 200');
  await press(['Enter'], 'ai_calls in pro');
  await press(['9', 'Escape'], 'ai_calls in pro: 200');
  await press(['Enter'], 'ai_calls in pro');
  await press(['Enter'], 'ai_calls in pro: 200');
  await press(['ArrowLeft', 'ArrowDown'], 'constructor in free: 3 (default)');
  await press(['ArrowDown'], 'export in free: Off (default)');

  await page.keyboard.press('Enter');
  await page.getByRole('radiogroup').waitFor();
  await press(['ArrowLeft', 'Enter'], 'export in free: On (File: Off)');
  expect((await tollgate.decide('t1', 'export')).allowed).toBe(true);
  await press(['Tab', 'Enter'], 'export in free: Off (default)');
  expect((await tollgate.decide('t1', 'export')).allowed).toBe(false);
  expect((await tollgate.call('list_plans')).plans.flatMap((plan) => plan.edited_limits)).toEqual([]);
});

test('a wrong limit, or a server that is away, keeps what was typed', async () => {
  const tollgate = await start();
  const page = await openConsole(tollgate, 'plans');
  const problem = () => page.getByRole('grid').getByRole('alert').textContent();
  await edit(page, 'ai_calls in free', '1,000');
  await expect.poll(problem).toContain('without separators');
  expect(await page.getByRole('textbox').inputValue()).toBe('1,000');

  await page.context().setOffline(true);
  await page.getByRole('textbox').fill('1000 fair use');
  await page.keyboard.press('Enter');
  await expect.poll(problem).toContain('did not answer');
  await button(page, 'Try again').first().waitFor();
  await page.context().setOffline(false);
  await page.keyboard.press('Enter');
  await button(page, 'ai_calls in free: 1,000 fair use (File: 5)').waitFor();
});

test('a tenant is found, adopts the templates, and a changed limit leaves the rest of the plan alone', async () => {
  const tollgate = await start();
  const page = await openConsole(tollgate, 'plans');
  await page.getByRole('link', { name: 'Find a tenant’s own plans' }).click();
  await page.getByLabel('Name or id').fill('north');
  await expect.poll(() => page.getByRole('table').getByRole('link').allTextContents()).toEqual(['North League']);
  await page.getByRole('link', { name: 'North League' }).click();
  await confirm(page, button(page, 'Adopt the templates'), 'Copy the templates');
  await page.getByText('Added small. Left out, as above the ceiling: huge.').waitFor();
  await expect.poll(() => page.locator('td.ceiling').allTextContents()).toEqual(['200', '50', 'On']);

  await edit(page, 'ai_calls in Small', '201');
  await page.getByText('The ceiling is 200.').waitFor();

  // Somebody else changes the plan while the page is open.
  const [{ in_policy, policy_limits, edited_limits, ...small }] = await tollgate.ownPlans();
  const limits = { ...small.limits, constructor: 4 };
  const theirs = await tollgate.call('put_plan', { ...small, limits, default: true, active: false, order: 2 });
  await tollgate.call('assign_plan', { tenant: 'club', plan: 'small' });
  await page.getByRole('textbox').fill('20');
  await page.keyboard.press('Enter');
  await button(page, 'ai_calls in Small: 20').click();
  expect(await tollgate.ownPlans()).toEqual([{ ...theirs, limits: { ...limits, ai_calls: 20 } }]);
  expect((await tollgate.decide('club', 'ask')).feature_usage.ai_calls.limit).toBe(20);

  await button(page, 'Follow the ceiling').click();
  await expect.poll(focused(page)).toBe('ai_calls in Small: 200 (ceiling)');
  expect((await tollgate.decide('club', 'ask')).feature_usage.ai_calls.limit).toBe(200);
});

test('a tenant token starts on its own plans, and adds one, makes it the default and deletes it', async () => {
  const tollgate = await start();
  await tollgate.call('put_plan', { owner: 'league', id: 'old', default: true, limits: { ai_calls: 7 } });
  await tollgate.call('assign_plan', { tenant: 'club', plan: 'old' });
  const page = await openConsole(tollgate, '', {
    token: await tollgate.tokenOf({ scope: 'tenant', tenant: 'league' }),
  });
  const row = (name) => page.getByRole('region', { name: 'Plans' }).getByRole('row', { name });
  const name = '<img src=x onerror=alert(1)>';

  await button(page, 'Add a plan').click();
  await page.getByRole('textbox', { name: 'Id' }).fill('old');
  await page.getByRole('textbox', { name: 'Name' }).fill(name);
  await page.getByLabel('Start from').selectOption('old');
  await button(page, 'Add the plan').click();
  await page.getByText('There is already a plan with the id "old".').waitFor();
  await page.getByRole('textbox', { name: 'Id' }).fill('new');
  await button(page, 'Add the plan').click();
  await confirm(page, button(row(name), 'Make default'), 'Make default');
  await button(row(name), 'Remove as default').waitFor();
  expect(await tollgate.ownPlans()).toMatchObject([
    { id: 'new', name, default: true, limits: { ai_calls: 7 } },
    { id: 'old', default: false },
  ]);

  await confirm(page, button(row('old'), 'Delete'), 'Delete the plan');
  await page.getByText('is in use by tenant "club"').waitFor();
  await page.keyboard.press('Escape');
  await confirm(page, button(row(name), 'Delete'), 'Delete the plan');
  await expect.poll(focused(page)).toBe('Plans');
  expect(await tollgate.ownPlans()).toMatchObject([{ id: 'old' }]);

  await page.goto(`${tollgate.httpUrl}/console/#/plans?owner=club`);
  await page.getByText('This tenant has no plans of its own.').waitFor();
  expect(await page.getByRole('main').getByRole('button').count()).toBe(0);
});

test('a plan that a lowered ceiling has left too high is lowered in one step', async () => {
  const tollgate = await start();
  const limits = { ai_calls: 100, export: true, constructor: 2 };
  await tollgate.call('put_plan', { owner: 'league', id: 'big', limits });
  await tollgate.call('create_subscription', { holder: 'tenant:league', plan: 'free', replace: true });
  const page = await openConsole(tollgate, 'plans?owner=league');
  await button(page, 'ai_calls in big: 100 (Above the ceiling: gives 5)').waitFor();
  await confirm(page, button(page, 'Lower to the ceiling'), 'Lower the plan');
  await button(page, 'ai_calls in big: 5').waitFor();
  expect((await tollgate.ownPlans())[0].limits).toEqual({ ai_calls: 5, export: false, constructor: 2 });
});

test('a read-only token sees the limits and no way to change them', async () => {
  const tollgate = await start();
  await tollgate.call('set_plan_limit', { plan: 'free', feature: 'ai_calls', limit: 8 });
  await tollgate.call('adopt_plan_templates', { owner: 'league' });
  const page = await openConsole(tollgate, 'plans', { token: await tollgate.tokenOf({ scope: 'read_only' }) });
  await page.getByRole('gridcell', { name: '8 File: 5' }).waitFor();
  expect(await page.getByRole('main').getByRole('button').count()).toBe(0);
  await page.goto(`${tollgate.httpUrl}/console/#/plans?owner=league`);
  await page.getByRole('columnheader', { name: 'Small' }).waitFor();
  expect(await page.getByRole('main').getByRole('button').count()).toBe(0);
});

test('20 plans and 60 features fit a phone, with the headings in sight', async () => {
  const lines = (count, line) => Array.from({ length: count }, (_, index) => line(index + 10)).join('\n');
  const features = lines(60, (n) => `  f${n}: {type: count, default: ${n}}`);
  const policy = `version: 1\nfeatures:\n${features}\nplans:\n${lines(20, (n) => `  p${n}: {}`)}\nactions:\n  a: {}`;
  const page = await openConsole(await startTollgate({ policy }), 'plans', { viewport: NARROW });
  await button(page, 'f10 in p10: 10 (default)').focus();
  for (const key of ['End', ...Array(6).fill('PageDown')]) await page.keyboard.press(key);
  await expect.poll(focused(page)).toBe('f69 in p29: 69 (default)');

  const frame = await page.locator('.matrix').boundingBox();
  expect((await page.getByRole('rowheader', { name: 'f69' }).boundingBox())?.x).toBeCloseTo(Number(frame?.x) + 1, 0);
  expect((await page.getByRole('columnheader', { name: 'p29' }).boundingBox())?.y).toBeCloseTo(Number(frame?.y) + 1, 0);
  expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(NARROW.width);

  await page.getByLabel('Find a feature').fill('F42');
  await expect.poll(() => page.getByRole('rowheader').count()).toBe(1);
});
