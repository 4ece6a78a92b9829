import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { tempDir } from '../support/cleanup/at-exit.js';
import { findProgram } from '../support/programs/find-program.js';
import { findPython } from '../support/programs/find-python.js';
import { run } from '../support/programs/program.js';
import { startSidecar } from '../support/sidecar.js';
import { freshStores, storeArgs } from '../support/tollgate.js';

const TOKEN = 'a-decision-token';

// The last has the well-known types. Debian's grpc_tools would do for all three, but predates `optional`.
const COMPILER = ['protobuf-compiler', 'protobuf-compiler-grpc', 'libprotobuf-dev'];

async function generateStubs(dir: string): Promise<void> {
  const protoc = await findProgram(COMPILER, 'protoc');
  const plugin = await findProgram(COMPILER, 'grpc_python_plugin');
  cpSync('proto', join(dir, 'proto'), { recursive: true });
  const protos = readdirSync('proto/tollgate/v1').map((name) => `proto/tollgate/v1/${name}`);
  const flags = ['-Iproto', '--python_out=.', '--grpc_out=.', `--plugin=protoc-gen-grpc=${plugin.path}`];
  await run({ ...protoc, env: { ...protoc.env, ...plugin.env } }, [...flags, ...protos], dir);
}

test("Python's grpcio decides and consumes with stubs made from proto/ alone", async () => {
  const python = await findPython(['grpc', 'google.protobuf'], ['python3-grpcio', 'python3-protobuf']);
  const app = tempDir('python');
  cpSync('examples/python', app, { recursive: true });
  await generateStubs(app);

  const sidecar = await startSidecar({
    policies: 'examples/notes/policy',
    args: storeArgs(await freshStores()),
    env: { TOLLGATE_DECISION_TOKEN: TOKEN },
  });
  onTestFinished(sidecar.kill);
  const summarise = (role: string, token = TOKEN) => {
    const env = { ...python.env, TOLLGATE_GRPC: sidecar.grpcAddress, TOLLGATE_DECISION_TOKEN: token };
    return run({ ...python, env }, ['summarise.py', role, 'One. Two.'], app).catch(
      ({ code, stderr }) => `exit ${code}: ${stderr}`,
    );
  };

  expect(await summarise('editor', 'wrong')).toMatch(/^exit 1: Tollgate failed with UNAUTHENTICATED/);
  expect(await summarise('viewer')).toBe('exit 1: Denied with 403: capability_missing\n');
  expect(await summarise('editor')).toBe('One. (1 of 2 summaries left)\n');
  expect(await summarise('editor')).toBe('One. (0 of 2 summaries left)\n');
  expect(await summarise('editor')).toBe('exit 1: Denied with 429: limit_exceeded\n');
  const { feature_usage } = await sidecar.call('get_entitlements', { tenant: 'demo' }, TOKEN);
  expect(feature_usage.summaries).toMatchObject({ used: 2, held: 0 });
});
