import type { Draft } from './draft.js';
import type { Directories, Directory } from './model.js';
import { compareText, quote } from './names.js';
import { idFault, isRecord } from './value-schemas.js';

export function compileAuthzen(draft: Draft): Directories {
  const data = new Map(draft.entries('data').map(({ name, spec }) => [name, spec]));
  // Many types may name one large map.
  const read = new Map<string, Directory | string>();

  const compile = (section: 'authzen.subjects' | 'authzen.resources') => {
    const directories = new Map<string, Directory>();
    for (const { name: type, spec: key, written } of draft.entries(section)) {
      draft.checkReference('data', 'key of data', key, () => written.place());
      if (!data.has(key)) continue;
      const directory = read.get(key) ?? readDirectory(key, data.get(key));
      read.set(key, directory);
      if (typeof directory === 'string') draft.report(written, directory);
      else directories.set(type, directory);
    }
    return directories;
  };
  return { subjects: compile('authzen.subjects'), resources: compile('authzen.resources') };
}

/** Gives the directory, or what is wrong with it. */
function readDirectory(key: string, value: unknown): Directory | string {
  if (!isRecord(value)) return `${quote(key)} in data must be a mapping whose keys are the ids, such as {u1: {}}`;
  const ids = Object.keys(value).sort(compareText);
  for (const id of ids) {
    const fault = id === '' ? 'must not be empty' : idFault(id);
    if (fault) return `the id ${quote(id)} in ${quote(key)} ${fault}`;
  }
  return { ids, known: new Set(ids) };
}
