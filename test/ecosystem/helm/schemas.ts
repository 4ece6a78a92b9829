import { writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join, resolve } from 'node:path';
import { tempDir } from '../../support/cleanup/at-exit.js';
import type { Json } from '../../support/grpc-client.js';
import { run } from '../../support/programs/program.js';
import { fetchPackages } from './fetch.js';

/** Generated from the OpenAPI schemas of Kubernetes and of the Prometheus Operator. */
const MODELS = ['kubernetes-models@4.5.1', '@kubernetes-models/prometheus-operator@4.4.4'];

/** What the schemas have against these manifests. The text is empty when they are valid. */
export async function schemaProblems(manifests: Json[]): Promise<string> {
  const models = await fetchPackages(...MODELS);
  const invalid = manifests.flatMap((manifest) => validate(manifest, models));
  return [...invalid, await unknownFields(manifests, models)].join('\n');
}

function moduleOf({ apiVersion, kind }: Json): string {
  const isOperator = apiVersion.startsWith('monitoring.coreos.com/');
  return `${isOperator ? '@kubernetes-models/prometheus-operator' : 'kubernetes-models'}/${apiVersion}/${kind}`;
}

function validate(manifest: Json, models: string): string[] {
  const Model = createRequire(join(models, 'package.json'))(moduleOf(manifest))[manifest.kind];
  try {
    new Model(manifest).validate();
    return [];
  } catch (error) {
    return [`${manifest.kind}: ${(error as Error).message}`];
  }
}

/** The validators ignore a field that they do not know. The compiler refuses one in a literal of the same models. */
function unknownFields(manifests: Json[], models: string): Promise<string> {
  const dir = tempDir('manifests', models);
  const literals = manifests.map(
    (manifest, i) =>
      `export const m${i}: import('${moduleOf(manifest)}').I${manifest.kind} = ${JSON.stringify(manifest, null, 1)};`,
  );
  const compilerOptions = { noEmit: true, strict: true, skipLibCheck: true, module: 'nodenext', types: [] };
  writeFileSync(join(dir, 'manifests.ts'), literals.join('\n'));
  writeFileSync(join(dir, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['manifests.ts'] }));
  return run({ path: resolve('node_modules/.bin/tsc') }, [], dir).catch((error) => error.stdout || String(error));
}
