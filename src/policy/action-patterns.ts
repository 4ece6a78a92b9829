import type { Draft } from './draft.js';
import { quote } from './names.js';
import type { Written } from './source/documents.js';

/** Finds the actions that names and patterns such as `exercises.*` stand for. */
export class ActionPatterns {
  private readonly matches = new Map<string, string[]>();
  private readonly patterns = new Set<string>();

  constructor(private readonly draft: Draft) {
    for (const name of draft.names('actions')) {
      const prefixes = [...name.matchAll(/\./g)].map(({ index }) => `${name.slice(0, index)}.*`);
      for (const prefix of prefixes) this.patterns.add(prefix);
      for (const pattern of [name, '*', ...prefixes]) {
        const names = this.matches.get(pattern) ?? [];
        this.matches.set(pattern, names);
        names.push(name);
      }
    }
  }

  expand(patterns: readonly string[], written: Written): Set<string> {
    return new Set(patterns.flatMap((pattern, i) => this.matches.get(pattern) ?? this.report(pattern, written.at(i))));
  }

  private report(pattern: string, written: Written): [] {
    if (pattern.includes('*')) {
      const isWellFormed = /^([^*]+\.)?\*$/.test(pattern);
      const hint = isWellFormed ? this.draft.suggest(pattern, this.patterns) : 'a pattern is "*" or ends in ".*"';
      this.draft.problems.push({ ...written.place(), message: `pattern ${quote(pattern)} matches no action`, hint });
    } else {
      this.draft.reportUnknown('action', pattern, this.draft.names('actions'), written.place());
    }
    return [];
  }
}
