import { compileWasm } from '../../tools/wasm.ts';

export function setup() {
  return compileWasm('checked');
}
