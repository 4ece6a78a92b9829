import { flawsIn } from '../../policy/conditions/flaws.js';
import type { Draft } from '../../policy/draft.js';
import { didYouMean, nearest, nearestHint } from '../../policy/hints.js';
import type { Policy } from '../../policy/model.js';
import { quote } from '../../policy/names.js';
import { type Mention, type Mentions, mentionsIn } from './mentions.js';
import type { Warning, WarningCode } from './warning.js';

type Finding = Mention & Pick<Warning, 'code' | 'message' | 'hint'>;
type Names = 'roles' | 'platformRoles' | 'accountStates' | 'actions';

/** What a condition reads → the names that the policy has for it. */
const VOCABULARIES = new Map<string, { names: Names; noun: string; code: WarningCode }>([
  ['principal.roles', { names: 'roles', noun: 'role', code: 'unknown_role' }],
  ['principal.platform_roles', { names: 'platformRoles', noun: 'platform role', code: 'unknown_role' }],
  ['principal.account_state', { names: 'accountStates', noun: 'account state', code: 'unknown_account_state' }],
  ['action', { names: 'actions', noun: 'action', code: 'unknown_action' }],
]);

const DECLARE_THE_ROLE = 'if the app sends this role, declare it, even with no grants';

/** Roles, account states, actions and data that conditions name and the policy lacks. */
export function unknownNames(draft: Draft, policy: Policy): Warning[] {
  return draft.trees.flatMap(({ written, tree }) => {
    const { compared, data } = mentionsIn(tree);
    const findings = [...compared.flatMap((mention) => unknownName(mention, policy)), ...unknownData(data, policy)];
    return findings.map(({ node, code, message, hint }) => ({
      ...written.place(node.start, node.end),
      code,
      message,
      hint,
    }));
  });
}

/** Literals that no request can make work, such as a zone that does not exist. */
export function neverWorking(draft: Draft): Warning[] {
  return draft.trees.flatMap(({ written, tree }) =>
    flawsIn(tree).map(({ span, message, hint }) => ({
      ...written.place(span.start, span.end),
      code: 'always_fails',
      message: `this always fails: ${message}`,
      hint,
    })),
  );
}

function unknownName(mention: Mentions['compared'][number], policy: Policy): Finding[] {
  const { name, path } = mention;
  const vocabulary = VOCABULARIES.get(path);
  if (!vocabulary) return [];
  const { names, noun, code } = vocabulary;
  // Without a list of states, a condition may test whichever the app sends.
  if (policy[names].has(name) || (names === 'accountStates' && policy.accountStates.size === 0)) return [];
  const typo = nearestHint(name, policy[names].keys());
  const hint = code === 'unknown_role' ? (otherKindHint(name, policy) ?? typo ?? DECLARE_THE_ROLE) : typo;
  return [{ ...mention, code, message: `the policy has no ${noun} ${quote(name)}`, hint }];
}

function otherKindHint(name: string, { roles, platformRoles }: Policy): string | undefined {
  if (roles.has(name)) return 'it is a role, so look in principal.roles';
  return platformRoles.has(name) ? 'it is a platform role, so look in principal.platform_roles' : undefined;
}

/** Data that a condition tests for may be left out on purpose, so it is reported only when it looks like a typo. */
function unknownData(mentions: Mentions['data'], policy: Policy): Finding[] {
  const optional = new Set(mentions.filter(({ isOptional }) => isOptional).map(({ name }) => name));
  return mentions.flatMap((mention) => {
    const { name } = mention;
    if (policy.data.has(name)) return [];
    const meant = nearest(name, policy.data.keys());
    if (meant === undefined && optional.has(name)) return [];
    const hint = didYouMean(meant && `data.${meant}`);
    return [{ ...mention, code: 'unknown_data', message: `the policy's data has no ${quote(name)}`, hint }];
  });
}
