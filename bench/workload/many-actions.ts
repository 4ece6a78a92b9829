import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { tempDir } from '../../test/support/cleanup/at-exit.js';
import { type Check, forTollgate } from './checks.js';

const VERBS = ['read', 'edit', 'share', 'move', 'copy', 'rename', 'tag', 'print', 'archive', 'restore'];

/** A policy folder in which every ten actions are of one kind of resource, which has two rules of its own. */
export function policyWithActions(count: number): string {
  const kinds = Array.from({ length: count / VERBS.length }, (_, i) => `kind${i}`);
  const policy = {
    version: 1,
    actions: Object.fromEntries(kinds.flatMap((kind) => VERBS.map((verb) => [`${kind}.${verb}`, {}]))),
    roles: { editor: { grants: kinds.map((kind) => `${kind}.*`) } },
    rules: kinds.flatMap((kind) => [
      { name: `own-${kind}`, actions: [`${kind}.*`], allow_if: 'resource.attrs.owner == principal.id' },
      { name: `locked-${kind}`, actions: [`${kind}.*`], deny_if: 'resource.attrs.locked' },
    ]),
  };
  const dir = tempDir('policy');
  writeFileSync(join(dir, 'policy.json'), JSON.stringify(policy, null, 1));
  return dir;
}

export function onAction(check: Check, action: number) {
  return { ...forTollgate(check), action: `kind${Math.floor(action / VERBS.length)}.${VERBS[action % VERBS.length]}` };
}
