// A transform for the AssemblyScript compiler that makes every raw load, store, copy and fill call checkAccess() of
// assembly/checked/shadow.ts first. Binaryen's passes put in calls to hooks; this file supplies the hooks.
import { Transform } from 'assemblyscript/transform';

const CHECK = 'assembly/checked/shadow/checkAccess';
/** The allocator and the checker work on closed bytes. */
const UNWATCHED = /^(?:~lib\/rt|assembly\/checked)\//;

export default class CheckAccesses extends Transform {
  afterCompile(module) {
    this.module = module;
    const unwatched = this.functions().filter(({ name }) => UNWATCHED.test(name));
    const bodies = unwatched.map(({ body }) => module.copyExpression(body));
    const features = module.getFeatures();
    module.runPasses(['llvm-memory-copy-fill-lowering', 'instrument-memory']);
    module.setFeatures(features);
    unwatched.forEach(({ name }, index) => this.binaryen.Function.setBody(module.getFunction(name), bodies[index]));
    for (const hook of this.functions()) this.supply(hook);
  }

  functions() {
    const { binaryen, module } = this;
    return Array.from({ length: module.getNumFunctions() }, (_, index) =>
      binaryen.getFunctionInfo(module.getFunctionByIndex(index)),
    );
  }

  supply({ name, module: importedFrom, params, results }) {
    const { binaryen, module } = this;
    const types = binaryen.expandType(params);
    const argument = (index) => module.local.get(index, types[index]);
    const check = (address, bytes) => module.call(CHECK, [address, bytes], binaryen.none);
    let steps;
    if (name === '__memory_copy') {
      const copy = module.memory.copy(argument(0), argument(1), argument(2));
      steps = [check(argument(0), argument(2)), check(argument(1), argument(2)), copy];
    } else if (name === '__memory_fill') {
      steps = [check(argument(0), argument(2)), module.memory.fill(argument(0), argument(1), argument(2))];
    } else if (name === 'load_ptr' || name === 'store_ptr') {
      // The arguments are: id, bytes, offset, address.
      steps = [check(module.i32.add(argument(2), argument(3)), argument(1)), argument(3)];
    } else if (importedFrom) {
      // The other hooks are shown a value, last among their arguments, and give it back.
      steps = [argument(types.length - 1)];
    } else return;
    module.removeFunction(name);
    module.addFunction(name, params, results, [], module.block(null, steps, results));
  }
}
