import { mkdtempSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { gzipSync } from 'node:zlib';
import { expect, onTestFinished, test, vi } from 'vitest';
import type { LogSource } from '../../src/authoring/logs/log-source.js';
import type { LoggedCall } from '../../src/authoring/logs/logged-call.js';
import { readLogs } from '../../src/authoring/logs/read-logs.js';
import { showProgress } from '../../src/cli/show-progress.js';

const TIME = '2026-03-14T09:26:53.120Z';
const callBy = (principal: string) => ({
  log: 'tollgate.decision.v1',
  log_level: 'all',
  time: TIME,
  method: 'consume',
  policy_revision: 'r1',
  principal,
  allowed: true,
  reason: 'allowed',
  added_later: { by: 'a later release' },
});
const CALLS = ['u1', 'zoë 日本 🙂', 'back\\u00e9 "slash" <\u2028>'].map(callBy);
const LINES = CALLS.map((call) => JSON.stringify(call));
const [FIRST = '', SECOND = ''] = LINES;
const each = (wrap: (line: string) => string) => LINES.map((line) => `${wrap(line)}\n`).join('');
const TEXT = each((line) => line);
const utf16 = (text: string) => Buffer.from(text, 'utf16le');
const joined = (...parts: (string | Buffer)[]) => Buffer.concat(parts.map((part) => Buffer.from(part)));

function cut(bytes: Buffer, size: number): Buffer[] {
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) => bytes.subarray(i * size, (i + 1) * size));
}

const source = (content: string | Buffer, size = 65_536) => ({
  name: 'a.log',
  bytes: Readable.from(cut(Buffer.from(content), size)),
});

async function read(...sources: LogSource[]) {
  const read: LoggedCall[] = [];
  return { read, ...(await readLogs(sources, (call) => read.push(call))) };
}

const docker = (log: string) =>
  JSON.stringify({ log, stream: 'stdout', time: TIME }).replace(
    /[<\u2028]/g,
    (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
const cri = (line: string) => [
  ...cut(Buffer.from(line), 5).flatMap((part) => [`${TIME} stdout P `, part, `\n${TIME} stderr F \n`]),
  `${TIME} stdout F \n`,
];

test.each(
  Object.entries({
    'plain text': TEXT,
    'no last newline': TEXT.trimEnd(),
    CRLF: TEXT.replaceAll('\n', '\r\n'),
    'byte-order marks': each((line) => `\ufeff${line}`),
    'UTF-16': utf16(`\ufeff${TEXT.replaceAll('\n', '\r\n')}`),
    'UTF-16, big-endian and unmarked': utf16(TEXT).swap16(),
    gzip: gzipSync(TEXT),
    'gzip of UTF-16': gzipSync(utf16(`\ufeff${TEXT}`)),
    'concatenated gzip': joined(...LINES.map((line) => gzipSync(`${line}\n`))),
    'gzip with padding': joined(gzipSync(TEXT), Buffer.alloc(20)),
    'kubectl logs': each((line) => `[pod/app-1/tollgate] ${TIME} ${line}`),
    'CRI, split inside characters': joined(...LINES.flatMap(cri)),
    Docker: each((line) => `${docker(line.slice(0, 9))}\n${docker(`${line.slice(9)}\n`)}`),
    'sorted keys': each((line) => JSON.stringify({ allowed: true, ...JSON.parse(line) })),
  }),
)('%s gives the same calls, however the bytes arrive', async (_, content) => {
  for (const size of [7, 65_536]) {
    expect(await read(source(content, size))).toMatchObject({ read: CALLS, other_lines: 0, damaged_lines: 0 });
  }
});

test('other output is skipped, even if it names the format', async () => {
  const noise = joined('listening\n\n{"level":"info","msg":"tollgate.decision.v1"}\n', Buffer.from([0xff, 10]));
  expect(await read(source(joined(noise, TEXT)))).toMatchObject({ read: CALLS, other_lines: 3, damaged_lines: 0 });
});

test.each([
  ['cut short', FIRST.slice(0, 90)],
  ['cut short', FIRST.slice(0, 12)],
  ['cut short', `${TIME} stdout P ${FIRST.slice(0, 90)}`],
  ['start is missing', FIRST.slice(30)],
  ['runs on', FIRST.slice(0, 12) + FIRST],
  ['not valid UTF-8', Buffer.from(JSON.stringify(callBy('zoë')), 'latin1')],
  ['not valid UTF-8', `${docker(`${FIRST.replace(/u1.*/, '\ufffd')}`)}\n${docker(`${FIRST.replace(/.*u1/, '')}\n`)}`],
  ['encoding differs', utf16(FIRST)],
  ['"allowed" is missing or wrong', FIRST.replace('true', '"true"')],
  ['"time" is missing or wrong', FIRST.replace('03-14', '02-30')],
  ['"log_level" is missing or wrong', FIRST.replace('all', 'ALL')],
  ['format is not', FIRST.replace('v1', 'v2')],
  ['unknown wrapper', JSON.stringify({ message: FIRST })],
])('a damaged line is named: %s (%#)', async (cause, line) => {
  expect(await read(source(joined(TEXT, line)))).toMatchObject({
    read: CALLS,
    damaged_lines: 1,
    damage: [{ source: 'a.log', line: 4, cause: expect.stringContaining(cause) }],
  });
});

test('UTF-16 with half a character, or with UTF-8 after it, is damaged', async () => {
  const content = joined(utf16(`\ufeff${TEXT}${FIRST.replace('u1', '\ud83d')}\n`), TEXT);
  expect(await read(source(content))).toMatchObject({ read: CALLS, damage: [{ line: 4 }, { line: 5 }] });
});

test('all damage is counted, and the first few places are named', async () => {
  const { damaged_lines, damage } = await read(source(`${FIRST.slice(0, 90)}\n`.repeat(50)));
  expect([damaged_lines, damage.map(({ line }) => line)]).toEqual([50, [1, 2, 3, 4, 5]]);
});

test.each([
  ['cut short', gzipSync(TEXT + FIRST, { level: 0 }).subarray(0, -30)],
  ['corrupt', joined(gzipSync(TEXT), Buffer.alloc(4), gzipSync(TEXT))],
])('gzip that is %s gives what came before', async (cause, content) => {
  expect(await read(source(content))).toMatchObject({
    read: CALLS,
    damage: [{ line: 4, cause: expect.stringContaining(cause) }],
  });
});

test('a line too long for any string is passed over', async () => {
  function* endless() {
    const chunk = Buffer.alloc(2 ** 20, 'x');
    for (let i = 0; i < 520; i++) yield chunk;
    yield Buffer.from(`\n${TEXT}`);
  }
  expect(await read({ name: 'a.log', bytes: Readable.from(endless()) })).toMatchObject({
    read: CALLS,
    damage: [{ line: 1, cause: 'it is longer than 8 MiB' }],
  });
});

test('a file counts once, as do lines that two files share, but equal lines of one file are separate calls', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'tollgate-logs-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [file, link] = [join(folder, 'a.log'), join(folder, 'link.log')];
  const many = Array.from({ length: 2000 }, (_, i) => `${JSON.stringify(callBy(`m${i}`))}\n`).join('');
  writeFileSync(file, `${FIRST}\n${FIRST}\n${many}`);
  symlinkSync(file, link);
  expect(await read(file, file, link)).toMatchObject({ calls: 2002, repeated_lines: 0 });
  expect(await read(file, source(gzipSync(`${many}${SECOND}`)))).toMatchObject({ calls: 2003, repeated_lines: 2000 });

  await expect(read(folder)).rejects.toThrow('it is a folder');
  await expect(read(join(folder, 'b.log'))).rejects.toThrow(/b\.log: there is no such file/);
  await expect(read(source(Buffer.from('28b52ffd0000', 'hex')))).rejects.toThrow('a.log: it is compressed with zstd');
});

test.each([
  [false, 'read 1,500 lines (10%)\nread 12,000 lines (80%)\n'],
  [true, '\r\x1b[Kread 1,500 lines (10%)\r\x1b[Kread 3,000 lines (20%)\r\x1b[Kread 12,000 lines (80%)\r\x1b[K'],
])('progress starts after a second (terminal: %s)', (isTTY, expected) => {
  vi.stubEnv('TERM', 'xterm');
  onTestFinished(() => void vi.unstubAllEnvs());
  let [shown, now] = ['', 0];
  const progress = showProgress({ isTTY, write: (text) => (shown += text) }, () => now);
  for (now of [500, 1500, 3000, 12_000]) progress.update({ lines: now, bytes: now, totalBytes: 15_000 });
  progress.finish();
  expect(shown).toBe(expected);
});
