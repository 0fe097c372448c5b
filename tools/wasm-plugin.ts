import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import type { Plugin } from 'vite';

const COMPILER = resolve('node_modules/assemblyscript/bin/asc.js');

async function compile(): Promise<void> {
  const targets = ['reader', 'engine'];
  await Promise.all(
    targets.map((target) =>
      promisify(execFile)(process.execPath, [COMPILER, `assembly/${target}.ts`, '--target', target]),
    ),
  );
}

/** Compiles assembly/ before a build, and in the development server whenever it changes. */
export function wasmPlugin(): Plugin {
  return {
    name: 'kmemscope:wasm',
    // The page is reloaded below, once both modules are written.
    config: () => ({ server: { watch: { ignored: [resolve('build/**')] } } }),
    buildStart: compile,
    configureServer(server) {
      let compiling = Promise.resolve();
      const recompile = async (): Promise<void> => {
        await compile();
        server.moduleGraph.invalidateAll();
        server.ws.send({ type: 'full-reload' });
      };
      server.watcher.add(resolve('assembly')).on('change', (path) => {
        if (!path.startsWith(resolve('assembly'))) return;
        compiling = compiling.then(recompile).catch((error: unknown) => server.config.logger.error(String(error)));
      });
    },
  };
}
