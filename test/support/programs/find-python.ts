import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { fetchDebianPackages, libraryDirs } from './find-program.js';
import { type Program, run } from './program.js';

/** A Python that can import `modules`: the one on PATH, or else Debian's with these packages. Needs no root. */
export async function findPython(modules: string[], debianPackages: string[]): Promise<Program> {
  const onPath = { path: 'python3' };
  try {
    await run(onPath, ['-c', `import ${modules.join(', ')}`]);
    return onPath;
  } catch {
    const root = await fetchDebianPackages(debianPackages, `Python with ${modules.join(', ')}`);
    // Debian builds its modules for its own Python, which is among the fetched packages if the system lacks it.
    const fetched = join(root, 'usr/bin/python3');
    return {
      path: existsSync('/usr/bin/python3') ? '/usr/bin/python3' : fetched,
      env: {
        PYTHONPATH: join(root, 'usr/lib/python3/dist-packages'),
        LD_LIBRARY_PATH: libraryDirs(root).join(delimiter),
      },
    };
  }
}
