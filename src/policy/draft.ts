import { createHash } from 'node:crypto';
import { z } from 'zod';
import type { Node } from './conditions/node.js';
import { nearestHint } from './hints.js';
import { compareText, formatPath, quote } from './names.js';
import { ruleSchema, SECTIONS, SETTINGS, type SectionSpecs, type SettingSpecs, version } from './schema.js';
import type { Written } from './source/documents.js';
import { formatPlace, type Place, type Problem } from './source/problem.js';
import { idFault, isRecord, textFault } from './value-schemas.js';

type Section = keyof SectionSpecs;

export interface Entry<Spec> {
  readonly name: string;
  readonly spec: Spec;
  readonly written: Written;
}

/** An entry without a spec is malformed. It keeps its name, so that references to it raise no second error. */
type Declaration = Omit<Entry<unknown>, 'spec'> & { readonly spec?: unknown };

/** A hint compares a name with every known one, which adds up when a whole file of names is missing. */
const MAX_HINTS = 100;
const GROUPS = ['rollout', 'billing', 'attributes', 'authzen'];
const KEYS = ['version', 'rules', ...Object.keys(SECTIONS), ...Object.keys(SETTINGS)];
const mapping = z.looseObject({});

/** The files of a policy merged into one set of named entries, with the problems found so far. */
export class Draft {
  readonly problems: Problem[] = [];
  /** Each condition and variable that has been checked, for the warnings. */
  readonly trees: { readonly written: Written; readonly tree: Node }[] = [];
  hasVersion = false;
  private readonly sections = new Map<string, Map<string, Declaration>>();

  add(parent: Written): void {
    if (parent.value === null || !parent.read(mapping, this.problems)) return;
    for (const key of Object.keys(parent.value as object)) {
      const written = parent.at(key);
      const name = key.includes('.') ? '' : written.path.join('.');
      if (name === 'version') {
        this.hasVersion = true;
        written.read(version, this.problems);
      } else if (name === 'rules') this.addRules(written);
      else if (GROUPS.includes(name)) this.add(written);
      else if (Object.hasOwn(SECTIONS, name)) this.addSection(name as keyof typeof SECTIONS, written);
      else if (Object.hasOwn(SETTINGS, name))
        this.declare('settings', name, written, SETTINGS[name as keyof SettingSpecs]);
      else if (name !== '$schema') this.problems.push(unknownKey(parent, key));
    }
  }

  /** A section's well-formed entries, in order of name. */
  entries<Key extends Section>(section: Key): Entry<SectionSpecs[Key]>[] {
    const entries = [...this.section(section).values()].filter(({ spec }) => spec !== undefined);
    return entries.sort((a, b) => compareText(a.name, b.name)) as Entry<SectionSpecs[Key]>[];
  }

  names(section: Section): string[] {
    return [...this.section(section).keys()];
  }

  setting<Key extends keyof SettingSpecs>(key: Key): Entry<SettingSpecs[Key]> | undefined {
    const declared = this.section('settings').get(key);
    return declared?.spec === undefined ? undefined : (declared as Entry<SettingSpecs[Key]>);
  }

  /** Reports a name that the section lacks. */
  checkReference(section: Section, noun: string, name: string, place: () => Place): void {
    if (!this.section(section).has(name)) this.reportUnknown(noun, name, this.names(section), place());
  }

  reportUnknown(noun: string, name: string, known: Iterable<string>, place: Place): void {
    this.problems.push({ ...place, message: `unknown ${noun} ${quote(name)}`, hint: this.suggest(name, known) });
  }

  suggest(name: string, known: Iterable<string>): string | undefined {
    return this.problems.length < MAX_HINTS ? nearestHint(name, known) : undefined;
  }

  report(written: Written, message: string): void {
    this.problems.push({ ...written.place(), message: `${formatPath(written.path)}: ${message}` });
  }

  /** Depends on what the policy says, not on how its files are named, ordered or formatted. */
  revision(): string {
    const lines = [...this.sections].flatMap(([section, entries]) =>
      [...entries.values()].map(({ name, spec }) => JSON.stringify([section, name, spec], sortKeys)),
    );
    return createHash('sha256').update(lines.sort(compareText).join('\n')).digest('hex').slice(0, 12);
  }

  private addSection(section: keyof typeof SECTIONS, written: Written): void {
    if (written.value === null || !written.read(mapping, this.problems)) return;
    for (const name of Object.keys(written.value as object)) {
      const entry = written.at(name);
      const fault = name === '' ? 'must not be empty' : section === 'rollout.holders' ? textFault(name) : idFault(name);
      if (fault) this.problems.push({ ...entry.keyPlace(), message: `a name in ${section} ${fault}` });
      else this.declare(section, name, entry, SECTIONS[section]);
    }
  }

  private addRules(written: Written): void {
    if (written.value === null) return;
    for (const index of written.read(z.array(z.unknown()), this.problems)?.keys() ?? []) {
      const rule = written.at(index);
      const name = rule.at('name').value;
      if (typeof name === 'string' || typeof name === 'number') this.declare('rules', String(name), rule, ruleSchema);
      else rule.read(ruleSchema, this.problems);
    }
  }

  private declare(section: string, name: string, written: Written, schema: z.ZodType): void {
    const entries = this.section(section);
    const spec = written.read(schema, this.problems);
    const earlier = entries.get(name);
    if (!earlier) {
      entries.set(name, { name, spec, written });
      return;
    }
    const what = section === 'settings' ? name : `${quote(name)} in ${section}`;
    const message = `${what} is defined twice, first at ${formatPlace(earlier.written.keyPlace())}`;
    this.problems.push({ ...written.keyPlace(), message });
  }

  private section(name: string): Map<string, Declaration> {
    const entries = this.sections.get(name) ?? new Map<string, Declaration>();
    this.sections.set(name, entries);
    return entries;
  }
}

function unknownKey(parent: Written, key: string): Problem {
  const prefix = parent.path.map((group) => `${String(group)}.`).join('');
  const known = KEYS.filter((name) => name.startsWith(prefix)).map((name) => name.slice(prefix.length));
  const problem = parent.unknownKey(key, [...new Set(known.map((name) => name.replace(/\..*/, '')))]);
  if (key === 'tests') return { ...problem, hint: 'tests go in a file named *.test.yaml' };
  return known.includes(key) ? { ...problem, hint: `write it nested: ${key.replace('.', ': {')}: …}` } : problem;
}

function sortKeys(_: string, value: unknown): unknown {
  if (!isRecord(value)) return value;
  const entries: [string, unknown][] = value instanceof Map ? [...value] : Object.entries(value);
  return Object.fromEntries(entries.sort(([a], [b]) => compareText(a, b)));
}
