import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    // These need more outside programs or more time, and have commands of their own.
    exclude: ['test/ecosystem/**', 'test/browser/**', '**/*.slow.test.ts'],
    globalSetup: 'test/support/global-setup.ts',
    maxWorkers: 2,
    // Loading the server anew for each file would take longer than most files' tests.
    isolate: false,
    // Optimising PGlite's WebAssembly takes more time than it wins back.
    execArgv: ['--no-wasm-dynamic-tiering', '--no-wasm-tier-up'],
    unstubEnvs: true,
    expect: { poll: { timeout: 20_000 } },
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});
