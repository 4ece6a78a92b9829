import { readdirSync, readFileSync, realpathSync, type Stats, statSync } from 'node:fs';
import { join } from 'node:path';
import { compareText } from '../names.js';
import { decodeText } from './decode.js';
import { type Problem, startOf } from './problem.js';

const MAX_FILE_BYTES = 16 * 1024 * 1024;

export interface SourceFile {
  readonly path: string;
  readonly text: string;
}

export interface SourceFiles {
  readonly files: SourceFile[];
  readonly problems: Problem[];
}

const isYamlOrJson = (name: string) => /\.(ya?ml|json)$/i.test(name);
const isTest = (name: string) => /\.test\./i.test(name);

const isPolicy = (name: string) => isYamlOrJson(name) && !isTest(name);

export const readPolicyFiles = (folder: string) => readFolder(folder, isPolicy);
export const readTestFiles = (folder: string) => readFolder(folder, (name) => isYamlOrJson(name) && isTest(name));

export function listPolicyFiles(folder: string): string[] {
  const paths: string[] = [];
  walk(folder, isPolicy, (path) => paths.push(path));
  return paths;
}

/** Differs whenever a policy's files might, and reads none of them. */
export function stampOfPolicy(folder: string): string {
  const stamps: unknown[] = [];
  const problems = walk(folder, isPolicy, (path, { ino, size, mtimeMs, ctimeMs }) => {
    stamps.push(path, ino, size, mtimeMs, ctimeMs);
  });
  return JSON.stringify([stamps, problems]);
}

function readFolder(folder: string, wanted: (name: string) => boolean): SourceFiles {
  const files: SourceFile[] = [];
  const undecoded: Problem[] = [];
  const problems = walk(folder, wanted, (path) => {
    const text = decodeText(path, readFileSync(path));
    if (typeof text === 'string') files.push({ path, text });
    else undecoded.push(text);
  });
  return { files, problems: [...problems, ...undecoded] };
}

function walk(folder: string, wanted: (name: string) => boolean, take: (path: string, stats: Stats) => void) {
  const problems: Problem[] = [];
  const seen = new Set<string>();

  const visit = (path: string, name?: string): void => {
    try {
      // Links are followed, as a mounted ConfigMap consists of them, but nothing is read twice.
      const real = realpathSync(path);
      const stats = statSync(real);
      if (seen.has(real) || (name !== undefined && !stats.isDirectory() && !wanted(name))) return;
      seen.add(real);
      if (stats.isDirectory()) {
        const children = readdirSync(path).filter((child) => !child.startsWith('.'));
        for (const child of children.sort(compareText)) visit(join(path, child), child);
      } else if (name === undefined) {
        throw new Error('this is a file, but a policy is a folder');
      } else if (!stats.isFile() || stats.size > MAX_FILE_BYTES) {
        throw new Error('a source must be a regular file of at most 16 MiB');
      } else {
        take(path, stats);
      }
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      problems.push({ ...startOf(path), message: code === 'ENOENT' ? 'no such file or folder' : message });
    }
  };

  visit(folder);
  return problems;
}
