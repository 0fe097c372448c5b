// The checked build is only worth running if its checks fire. Each of these calls passes unnoticed in the other build.
import { expect, test } from 'vitest';
import engineModule from '../../build/engine.wasm?url&inline';
import { ReaderWasm } from '../../src/formats/reader-wasm';
import { InlinedModule } from '../../src/shared/wasm';

const { RuntimeError } = WebAssembly;

test('a load past the length of a vector traps, though its room goes on', () => {
  const reader = new ReaderWasm();
  reader.write(new Uint8Array(4000));
  reader.exports.nameTask(1, 1000);
  reader.write(new Uint8Array(10));
  expect(() => reader.exports.nameTask(1, 1000)).toThrow(RuntimeError);
});

test('a number from the padding after the input traps', () => {
  const reader = new ReaderWasm();
  reader.write(new Uint8Array(4));
  expect(() => reader.exports.decodePerfRecords(0, 8)).toThrow(RuntimeError);
});

test('a block is open from its first byte to its last, until it is freed', () => {
  const engine = new InlinedModule(engineModule).instantiate();
  const block = engine.allocate(21);
  engine.checkAccess(block, 21);
  expect(() => engine.checkAccess(block, 22)).toThrow(RuntimeError);
  expect(() => engine.checkAccess(block - 1, 1)).toThrow(RuntimeError);
  expect(() => engine.checkAccess(0, 4)).toThrow(RuntimeError);
  engine.dispose(block);
  expect(() => engine.checkAccess(block, 1)).toThrow(RuntimeError);
  expect(() => engine.dispose(block)).toThrow(RuntimeError);
});
