import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { parse } from 'yaml';

export interface Rule {
  alert?: string;
  record?: string;
  expr: string;
  labels?: { severity: string };
  annotations?: { summary: string; description: string };
}

interface Dashboard {
  panels: { title: string; targets?: { expr: string }[] }[];
  templating: { list: { type: string; name: string; query: string }[] };
}

export const RULE_FILE = resolve('monitoring/alerts.yaml');
export const rules = (parse(readFileSync(RULE_FILE, 'utf8')).groups as { rules: Rule[] }[]).flatMap((g) => g.rules);
export const alerts = rules.filter((rule) => rule.alert);

export const dashboard: Dashboard = JSON.parse(readFileSync('monitoring/dashboard.json', 'utf8'));
export const panelQueries = dashboard.panels.flatMap(({ title, targets = [] }) =>
  targets.map(({ expr }) => ({ title, expr })),
);

export const page = readFileSync('docs/observability.md', 'utf8');
export const pageQueries = [...page.matchAll(/```promql\n([^`]+)```/g)].map(([, query]) => query as string);

export type Choices = Record<string, string>;

const DEFAULTS: Choices = {
  job: '.*',
  feature: '.*',
  plan: '.*',
  method: 'decide',
  __range: '3600s',
  __interval: '5m',
  __rate_interval: '5m',
};

/** Puts in the variables, as Grafana does. */
export function fillIn(query: string, choices: Choices = {}): string {
  return query.replace(/\$(\w+)/g, (_, name: string) => {
    const value = choices[name] ?? DEFAULTS[name];
    if (value === undefined) throw new Error(`The dashboard has no variable ${name}`);
    return value;
  });
}

export function queryOf(title: string, choices?: Choices): string {
  const panel = panelQueries.find((query) => query.title === title);
  if (!panel) throw new Error(`The dashboard has no panel "${title}"`);
  return fillIn(panel.expr, choices);
}
