// `npm run wasm [checked]`. Node 20 cannot run TypeScript, so Vite loads it.
import { runnerImport } from 'vite';

const { module } = await runnerImport('./tools/wasm.ts');
try {
  await module.compileWasm(process.argv[2] ?? 'release');
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}
