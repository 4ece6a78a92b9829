import { writeStarter } from '../../authoring/checking/starter.js';

export function init(folder: string): void {
  for (const path of writeStarter(folder)) console.log(`Wrote ${path}`);
  const word = shellWord(folder);
  console.log(`\nNext:\n  tollgate check ${word}\n  tollgate test ${word}\n  tollgate serve --policies ${word}`);
}

const shellWord = (text: string) => (/^[\w./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
