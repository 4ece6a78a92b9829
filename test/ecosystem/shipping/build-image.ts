// Carries out a Dockerfile without an engine: a stage is a folder, and its base image is this machine's Node.
// It throws at whatever it does not know, so that the file cannot outgrow it unnoticed.
import { chmodSync, chownSync, cpSync, mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, join, posix } from 'node:path';
import dockerignore from '@balena/dockerignore';
import { type Copy, DockerfileParser, type Env, type From, type Instruction } from 'dockerfile-ast';
import { tempDir } from '../../support/cleanup/at-exit.js';
import type { User } from '../../support/programs/program.js';
import { OUTSIDE_CHECKOUT, shell } from './checkout.js';

export interface Image {
  root: string;
  workdir: string;
  env: Record<string, string>;
  user?: User;
  entrypoint: string[];
  cmd: string[];
  healthcheck: string[];
}

export const IS_ROOT = process.getuid?.() === 0;

/** The last stage, and the context as the engine would have been sent it. */
export async function buildImage(folder: string): Promise<Image & { context: string }> {
  const context = contextOf(folder);
  const stages = new Map<string | null, Image>();
  let stage: Image | undefined;
  for (const instruction of DockerfileParser.parse(
    readFileSync(join(folder, 'Dockerfile'), 'utf8'),
  ).getInstructions()) {
    if (instruction.getKeyword() === 'FROM') {
      stage = baseImage(instruction as From);
      stages.set((instruction as From).getBuildStage(), stage);
    } else if (!stage) throw unknown(instruction);
    else if (instruction.getKeyword() === 'COPY') copy(instruction as Copy, stage, stages, context);
    else await apply(instruction, stage);
  }
  if (!stage) throw new Error('The Dockerfile has no stage');
  return { ...stage, context };
}

function contextOf(folder: string): string {
  const context = tempDir('context');
  const rules = dockerignore({ ignorecase: false }).add(readFileSync(join(folder, '.dockerignore'), 'utf8'));
  const filter = (path: string) => path === folder || !rules.ignores(posix.relative(folder, path));
  cpSync(folder, context, { recursive: true, filter });
  return context;
}

function baseImage(from: From): Image {
  if (from.getImageName() !== 'node' || from.getRegistry()) throw unknown(from);
  // Root's TMPDIR may be closed to the image's user.
  const root = tempDir('stage', '/tmp');
  chmodSync(root, 0o755);
  mkdirSync(join(root, 'tmp'));
  cpSync(process.execPath, join(root, 'usr/local/bin/node'));
  return { root, workdir: '/', env: { PATH: '/usr/local/bin' }, entrypoint: [], cmd: [], healthcheck: [] };
}

async function apply(instruction: Instruction, stage: Image): Promise<void> {
  const text = instruction.getArgumentsContent() ?? '';
  switch (instruction.getKeyword()) {
    case 'WORKDIR':
      stage.workdir = posix.resolve(stage.workdir, text);
      mkdirSync(join(stage.root, stage.workdir), { recursive: true });
      break;
    case 'RUN':
      // It runs on this machine, where an absolute path would lie outside the stage.
      if (/(^|[\s='"<>])[/~]/.test(text)) throw unknown(instruction);
      await shell(text, join(stage.root, stage.workdir), { ...stage.env, PATH: OUTSIDE_CHECKOUT.PATH });
      break;
    case 'ENV':
      for (const property of (instruction as Env).getProperties()) {
        const value = property.getValue() ?? '';
        stage.env[property.getName()] = value.replace(/\$(\w+)/g, (_, name) => stage.env[name] ?? '');
      }
      break;
    case 'USER':
      stage.user = userOf(text);
      break;
    // Only the JSON form parses, and only that form keeps a shell from coming between a signal and Node.
    case 'ENTRYPOINT':
      stage.entrypoint = JSON.parse(text);
      break;
    case 'CMD':
      stage.cmd = JSON.parse(text);
      break;
    case 'HEALTHCHECK':
      stage.healthcheck = JSON.parse(text.replace(/^CMD /, ''));
      break;
    case 'EXPOSE':
      break;
    default:
      throw unknown(instruction);
  }
}

function copy(instruction: Copy, stage: Image, stages: Map<string | null, Image>, context: string): void {
  const { from, chown, ...others } = Object.fromEntries(
    instruction.getFlags().map((flag) => [flag.getName(), flag.getValue()]),
  );
  const origin = from ? stages.get(from)?.root : context;
  const sources = instruction.getArguments().map((argument) => argument.getValue());
  const destination = sources.pop();
  if (!origin || !destination || Object.keys(others).length > 0) throw unknown(instruction);

  const target = join(stage.root, posix.resolve(stage.workdir, destination));
  for (const source of sources.map((path) => join(origin, path))) {
    const intoFolder = destination.endsWith('/') && statSync(source).isFile();
    cpSync(source, intoFolder ? join(target, basename(source)) : target, { recursive: true, verbatimSymlinks: true });
  }
  if (chown && IS_ROOT) {
    const { uid, gid } = userOf(chown);
    for (const path of ['.', ...readdirSync(target, { recursive: true })]) chownSync(join(target, `${path}`), uid, gid);
  }
}

function userOf(text: string): User {
  const [, uid, gid] = text.match(/^(\d+):(\d+)$/) ?? [];
  if (!uid) throw new Error(`${text} is not a numeric user and group`);
  return { uid: Number(uid), gid: Number(gid) };
}

const unknown = (instruction: Instruction) => new Error(`Cannot carry out: ${instruction.getTextContent()}`);
