import { lstatSync, mkdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { listPolicyFiles } from '../../policy/source/files.js';

/** With a dot, or it would be read as part of the policy. */
const SCHEMA_FILE = '.policy.schema.json';

const POLICY = `# yaml-language-server: $schema=${SCHEMA_FILE}
version: 1

# Limits are counted and reported, but block nobody until this says enforce. Roles and rules always apply.
rollout:
  mode: log

# What a plan switches on or limits.
features:
  ai_calls: {type: count, reset: monthly}

plans:
  free: {limits: {ai_calls: 5}}
  pro: {limits: {ai_calls: 200}}

default_plan: free

# What the app asks about.
actions:
  notes.read: {}
  notes.edit: {}
  notes.summarise: {uses: [ai_calls]}

# The app sends a user's roles with each request.
roles:
  reader: {grants: [notes.read]}
  editor: {grants: [notes.*]}

# Rules narrow what roles grant.
rules:
  - name: edit-own-notes
    actions: [notes.edit]
    allow_if: resource.attrs.author == principal.id
    message: Only its author can edit a note.
`;

const TESTS = `fixtures:
  - &reader {tenant: demo, principal: {id: u1, roles: [reader]}}
  - &editor {tenant: demo, principal: {id: u2, roles: [editor]}}

tests:
  - name: a reader can only read
    steps:
      - decide: {<<: *reader, action: notes.read}
        expect: {allowed: true}
      - decide: {<<: *reader, action: notes.summarise}
        expect: {allowed: false, reason: capability_missing}

  - name: an editor edits only their own notes
    steps:
      - decide: {<<: *editor, action: notes.edit, resource: {attrs: {author: u2}}}
        expect: {allowed: true}
      - decide: {<<: *editor, action: notes.edit, resource: {attrs: {author: u1}}}
        expect: {allowed: false, reason: no_rule_allows}

  - name: the sixth summary of a month is reported, and blocked once limits are enforced
    steps:
      - set_rollout: {mode: log}
      - consume: &summarise {<<: *editor, action: notes.summarise}
        times: 5
      - decide: *summarise
        expect: {allowed: true, would_deny: limit_exceeded}
      - set_rollout: {mode: enforce}
      - decide: *summarise
        expect: {allowed: false, reason: limit_exceeded}
`;

/** Writes a small policy, its tests and the schema, and returns their paths. If anything is in the way, writes none. */
export function writeStarter(folder: string): string[] {
  const schema = readFileSync(new URL('../../../schema/policy.schema.json', import.meta.url), 'utf8');
  const files = new Map([
    [join(folder, 'policy.yaml'), POLICY],
    [join(folder, 'policy.test.yaml'), TESTS],
    [join(folder, SCHEMA_FILE), schema],
  ]);
  const refuse = (cause: string) => new Error(`${cause}, so nothing was written; name a new folder`);

  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory() === false) throw refuse(`${folder} is a file`);
  const taken = [...files.keys()].find((path) => lstatSync(path, { throwIfNoEntry: false }));
  if (taken) throw refuse(`${taken} exists`);
  const [other] = listPolicyFiles(folder);
  if (other) throw refuse(`${other} would become part of the policy`);

  mkdirSync(folder, { recursive: true });
  for (const [path, text] of files) writeFileSync(path, text, { flag: 'wx' });
  return [...files.keys()];
}
