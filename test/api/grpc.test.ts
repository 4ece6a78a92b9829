import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { Client, credentials, type MethodDefinition } from '@grpc/grpc-js';
import { service as health } from 'grpc-health-check';
import { describe, expect, test } from 'vitest';
import { formatAddress } from '../../src/api/listeners/address.js';
import { invalid } from '../../src/service/errors.js';
import { tempDir } from '../support/cleanup/at-exit.js';
import { smallMethods, startSmallServer } from './small-server.js';

const NOT_PROTOBUF = Uint8Array.of(0x0a, 0x7f);

test('bytes that do not decode are invalid_argument, once the caller is known', async () => {
  const { grpc } = await startSmallServer();
  await expect(grpc.send('create_grant', NOT_PROTOBUF)).rejects.toMatchObject({ code: 'unauthenticated' });
  await expect(grpc.send('create_grant', NOT_PROTOBUF, 'secret')).rejects.toMatchObject({
    code: 'invalid_argument',
    message: 'the request is not a valid tollgate.v1.CreateGrantRequest',
  });
});

test('a bad item of a batch fails alone', async () => {
  const { grpc } = await startSmallServer();
  const checks = [
    new Uint8Array(),
    new BinaryWriter()
      .uint32(48)
      .int64(2n ** 53n)
      .finish(),
    NOT_PROTOBUF,
    new Uint8Array(),
  ];
  const batch = checks.reduce((writer, check) => writer.uint32(10).bytes(check), new BinaryWriter());
  expect((await grpc.send('decide_batch', batch.finish())).decisions).toMatchObject([
    { allowed: true },
    { allowed: false, error: { code: 'invalid_argument', message: 'amount must be within ±(2^53 - 1)' } },
    { allowed: false, error: { code: 'invalid_argument' } },
    { allowed: true },
  ]);
});

test('any text in an error reaches the caller', async () => {
  const methods = smallMethods(() => Promise.reject(invalid(`\ud800${'€'.repeat(100_000)}`)));
  const { grpc } = await startSmallServer({ methods });
  await expect(grpc.call('decide')).rejects.toMatchObject({
    code: 'invalid_argument',
    message: expect.stringMatching('€€'),
  });
});

test('a client that knows only reflection can decide', async () => {
  const { server } = await startSmallServer();
  const request = JSON.stringify({ tenant: 't', amount: 0, context: { a: 1 }, current_usage: { f: 2 } });
  const url = `http://${formatAddress(server.grpc)}/tollgate.v1.DecisionService/Decide`;
  const args = ['curl', '--protocol=grpc', '--http2-prior-knowledge', '-d', request, url];
  const { stdout } = await promisify(execFile)('node_modules/.bin/buf', args);
  expect(JSON.parse(stdout)).toEqual({ allowed: true, message: '{"tenant":"t","context":{"a":1},"usage":[["f",2]]}' });
});

test('a health watcher learns of the shutdown, and cannot prevent it', async () => {
  const { server } = await startSmallServer();
  const client = new Client(formatAddress(server.grpc), credentials.createInsecure(), { 'grpc.enable_http_proxy': 0 });
  const { path, requestSerialize, responseDeserialize } = health.Watch as MethodDefinition<object, object>;
  const watch = client.makeServerStreamRequest(path, requestSerialize, responseDeserialize, { service: '' });
  watch.on('error', () => client.close());
  expect(await once(watch, 'data')).toEqual([{ status: 'SERVING' }]);
  const [next] = await Promise.all([once(watch, 'data'), server.close(600_000)]);
  expect(next).toEqual([{ status: 'NOT_SERVING' }]);
});

test('a port that is taken is named', async () => {
  const { server } = await startSmallServer();
  await expect(startSmallServer({ http: server.grpc })).rejects.toThrow(
    `cannot listen on ${formatAddress(server.grpc)}: the address is in use`,
  );
});

describe('on a Unix socket', () => {
  const socket = () => ({ path: join(tempDir('socket'), 'grpc.sock') });

  test('the file of a killed process is replaced, and removed at the end', async () => {
    const { path } = socket();
    const script = "net.createServer().listen(process.argv[1], () => process.kill(process.pid, 'SIGKILL'))";
    await once(spawn(process.execPath, ['-e', script, path]), 'exit');
    expect(existsSync(path)).toBe(true);

    const { grpc, server } = await startSmallServer({ grpc: { path } });
    await expect(grpc.call('decide')).resolves.toMatchObject({ allowed: true });
    await server.close(1000);
    expect(existsSync(path)).toBe(false);
  });

  test('a socket that is in use is left alone', async () => {
    const address = socket();
    const { grpc } = await startSmallServer({ grpc: address });
    await expect(startSmallServer({ grpc: address })).rejects.toThrow('in use');
    await expect(grpc.call('decide')).resolves.toMatchObject({ allowed: true });
  });

  test('so is any other file', async () => {
    const { path } = socket();
    writeFileSync(path, 'precious');
    await expect(startSmallServer({ grpc: { path } })).rejects.toThrow('in use');
    expect(readFileSync(path, 'utf8')).toBe('precious');
  });
});
