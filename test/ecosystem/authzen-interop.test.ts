import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { tempDir } from '../support/cleanup/at-exit.js';
import { type Sidecar, startSidecar } from '../support/sidecar.js';

// The OpenID Foundation's Todo vectors, which are not ours to ship.
const FILE = process.env.AUTHZEN_VECTORS;
const { evaluation = [], evaluations = [] } = FILE ? JSON.parse(readFileSync(FILE, 'utf8')) : {};

/** The vectors bring in their users, and those users' addresses, in this order. */
const ROLES = [['admin', 'evil_genius'], ['editor'], ['editor'], ['viewer'], ['viewer']];

function todoPolicy() {
  const distinct = (pick) => [...new Set<string>(evaluation.flatMap(({ request }) => pick(request) ?? []))];
  const emails = distinct(({ resource }) => resource.properties?.ownerID);
  const users = distinct(({ subject }) => subject.id).map((id, i) => [id, { email: emails[i], roles: ROLES[i] }]);
  const folder = tempDir('todo');
  copyFileSync('policies/todo/policy.yaml', join(folder, 'policy.yaml'));
  writeFileSync(join(folder, 'directory.json'), JSON.stringify({ data: { users: Object.fromEntries(users) } }));
  return folder;
}

describe.runIf(FILE)('policies/todo against the AuthZEN interop vectors', () => {
  let sidecar: Sidecar;
  let metadata;
  beforeAll(async () => {
    sidecar = await startSidecar({ policies: todoPolicy() });
    metadata = await (await fetch(`${sidecar.httpUrl}/.well-known/authzen-configuration`)).json();
  });
  afterAll(() => sidecar?.stop());

  async function post(url, request) {
    const headers = { 'content-type': 'application/json' };
    const response = await fetch(url, { method: 'POST', headers, body: JSON.stringify(request) });
    expect(response.status).toBe(200);
    return response.json();
  }

  test('there are 43', () => expect(evaluation.length + evaluations.length).toBe(43));

  test.each(evaluation)('evaluation %#', async ({ request, expected }) => {
    expect(await post(metadata.access_evaluation_endpoint, request)).toMatchObject({ decision: expected });
  });

  test.each(evaluations)('evaluations %#', async ({ request, expected }) => {
    expect(await post(metadata.access_evaluations_endpoint, request)).toEqual({ evaluations: expected });
  });
});
