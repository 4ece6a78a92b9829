import type { Draft } from '../../policy/draft.js';
import { meantAsBoolean } from '../../policy/hints.js';
import type { Written } from '../../policy/source/documents.js';
import type { Place } from '../../policy/source/problem.js';
import type { Warning } from './warning.js';

/** Spaces that are not the space, and nothing at all. Joiners are left out, since emoji and some scripts need them. */
const UNSEEN = /[\u00A0\u00AD\u2007\u200B\u202F\u2060\uFEFF]/;
const NAMED_BY_REQUESTS = [
  'actions',
  'roles',
  'platform_roles',
  'features',
  'plans',
  'rollout.holders',
  'data',
] as const;

/** Text that reads as one value and compares as another, where no schema can tell. */
export function ambiguousValues(draft: Draft): Warning[] {
  const entries = NAMED_BY_REQUESTS.flatMap((section): { name: string; written: Written }[] => draft.entries(section));
  const states = draft.setting('account_states');
  const seen = new Set<unknown>();
  return [
    ...entries.flatMap(({ name, written }) => lookalike(name, () => written.keyPlace())),
    ...(states?.spec.flatMap((state, i) => lookalike(state, () => states.written.at(i).place())) ?? []),
    ...draft.trees.flatMap(({ written }) => lookalike(String(written.value), (offset) => written.place(offset))),
    ...draft.entries('data').flatMap(({ written }) => inData(written, seen)),
  ];
}

function inData(written: Written, seen: Set<unknown>): Warning[] {
  const { value } = written;
  if (typeof value === 'string') return [...bareWord(written), ...lookalike(value, (offset) => written.place(offset))];
  // Every alias of a list or mapping is the same object.
  if (typeof value !== 'object' || value === null || seen.has(value)) return [];
  seen.add(value);
  return Object.keys(value).flatMap((key) => {
    const part = written.at(key);
    return [...lookalike(key, () => part.keyPlace()), ...inData(part, seen)];
  });
}

function bareWord(written: Written): Warning[] {
  const { value } = written;
  const meant = meantAsBoolean(value);
  if (meant === undefined || !written.isPlain()) return [];
  const hint = `write ${meant}, or "${value}" in quotes if it is text`;
  return [{ ...written.place(), code: 'ambiguous_value', message: `${value} is text here, and not ${meant}`, hint }];
}

function lookalike(text: string, place: (offset: number) => Place): Warning[] {
  const warn = (offset: number, cause: string): Warning[] => [
    {
      ...place(offset),
      code: 'ambiguous_value',
      message: `this text has ${cause}, so it differs from the same text as typed`,
      hint: 'type it again, unless requests send it in just this form',
    },
  ];
  const unseen = text.search(UNSEEN);
  if (unseen >= 0) return warn(unseen, 'an invisible character or a no-break space');
  const composed = text.normalize();
  if (composed === text) return [];
  return warn(
    text.split('').findIndex((unit, i) => unit !== composed[i]),
    'a letter in decomposed form',
  );
}
