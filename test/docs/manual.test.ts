import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';

const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(page, 'utf8');
const proseOf = (page) => textOf(page).replace(/```[\s\S]*?```/g, '');
const MANUAL = PAGES.map(textOf).join('\n');
const COMMANDS = createProgram().commands;

const anchorsOf = (page) =>
  [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads somewhere', () => {
  const broken = PAGES.flatMap((page) =>
    [...proseOf(page).matchAll(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g)].flatMap(([link, path, anchor]) => {
      const target = path ? join(dirname(page), path) : page;
      return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('the README leads to every page', () => {
  expect(PAGES.slice(1).filter((page) => !textOf('README.md').includes(`(${page})`))).toEqual([]);
});

test('every flag is documented, and every documented command line has only real flags', () => {
  const flagsOf = (command) => command.options.map(({ long }) => long);
  expect(COMMANDS.flatMap(flagsOf).filter((flag) => !new RegExp(`${flag}(?![\\w-])`).test(MANUAL))).toEqual([]);

  const unknown = COMMANDS.flatMap((command) =>
    [...MANUAL.replaceAll('\\\n', '').matchAll(new RegExp(`tollgate ${command.name()} [^\`|#\\n]*`, 'g'))]
      .flatMap(([line]) => line.match(/(?<= )--[\w-]+/g) ?? [])
      .filter((flag) => flag !== '--help' && !flagsOf(command).includes(flag)),
  );
  expect(unknown).toEqual([]);
});
