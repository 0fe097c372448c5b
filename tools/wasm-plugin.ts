import { resolve } from 'node:path';
import type { Plugin } from 'vite';
import { compileWasm } from './wasm.ts';

/** Compiles assembly/ before a build, and in the development server whenever it changes. */
export function wasmPlugin(): Plugin {
  return {
    name: 'kmemscope:wasm',
    // The page is reloaded below, once the modules are written.
    config: () => ({ server: { watch: { ignored: [resolve('build/**')] } } }),
    buildStart: () => compileWasm('release'),
    configureServer(server) {
      let compiling = Promise.resolve();
      const recompile = async (): Promise<void> => {
        await compileWasm('release');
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
