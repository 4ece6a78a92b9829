import { explainFailure } from './failure.js';
import { createProgram } from './program.js';

try {
  await createProgram().parseAsync();
} catch (error) {
  console.error(explainFailure(error));
  process.exitCode = 1;
}

// A store that never answered or a call that was cut off must not keep the process alive.
const flushed = (stream: NodeJS.WriteStream) =>
  new Promise((resolve) => stream.on('error', resolve).write('', resolve));
await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
process.exit();
