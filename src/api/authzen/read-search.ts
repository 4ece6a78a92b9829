import type { Directory, Policy } from '../../policy/model.js';
import type { DecideRequest } from '../../service/decision/decide.js';
import { readDecide } from '../handlers/decision-requests.js';
import { misfit } from '../messages/misfit.js';
import { readObject } from '../messages/read-json-value.js';
import { readEvaluation } from './read-evaluations.js';

export const SEARCHED = ['subject', 'resource', 'action'] as const;
export type Searched = (typeof SEARCHED)[number];

export interface Question {
  /** The evaluation, with a blank where each candidate goes. */
  readonly blank: DecideRequest;
  readonly candidates: readonly string[];
  requestFor(candidate: string): DecideRequest;
  resultFor(candidate: string): object;
}

export function readSearch(searched: Searched, request: Record<string, unknown>, policy: Policy): Question {
  const blank = readDecide(readEvaluation({ ...request, [searched]: blankEntity(searched, request) }));
  const { principal = { roles: [], platformRoles: [] }, resource = {} } = blank;
  const [subjectType, resourceType] = [String(blank.context?.subject_type), resource.kind ?? ''];
  const subjects = policy.authzen.subjects.get(subjectType);
  const resources = policy.authzen.resources.get(resourceType);
  const isAboutNobody =
    (searched !== 'subject' && lacks(subjects, principal.id)) ||
    (searched !== 'resource' && lacks(resources, resource.id));
  const among = (candidates: readonly string[] = []) => ({ blank, candidates: isAboutNobody ? [] : candidates });

  switch (searched) {
    case 'subject':
      return {
        ...among(subjects?.ids),
        requestFor: (id) => ({ ...blank, principal: { ...principal, id } }),
        resultFor: (id) => ({ type: subjectType, id }),
      };
    case 'resource':
      return {
        ...among(resources?.ids),
        requestFor: (id) => ({ ...blank, resource: { ...resource, id } }),
        resultFor: (id) => ({ type: resourceType, id }),
      };
    case 'action':
      return {
        ...among(actionsOn(policy, resourceType)),
        requestFor: (action) => ({ ...blank, action }),
        resultFor: (name) => ({ name }),
      };
  }
}

/** Decide would not refuse an action that is declared for another kind, but nobody wants it offered. */
function actionsOn({ actions, attributes }: Policy, type = ''): string[] {
  const kind = attributes.resources.get(type);
  return [...actions].filter(([, { resource }]) => !kind || !resource || resource.name === type).map(([name]) => name);
}

/** Only the type is kept: with the caller's properties, a result might be one that an evaluation of it denies. */
function blankEntity(searched: Searched, request: Record<string, unknown>): object {
  if (searched === 'action') return { name: '' };
  if (request[searched] === undefined) throw misfit([searched], 'is required');
  return { type: readObject(request[searched], [searched]).type, id: '' };
}

const lacks = (directory: Directory | undefined, id = '') => directory !== undefined && !directory.known.has(id);
