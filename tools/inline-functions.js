// A transform for the AssemblyScript compiler that inlines each function whose doc comment ends in @inline.
// As a decorator on a function, the compiler's own spelling, it would stop Prettier and ESLint.
import { Node, NodeKind } from 'assemblyscript';
import { Transform } from 'assemblyscript/transform';

function isMarked({ kind, range }) {
  return kind === NodeKind.FunctionDeclaration && /@inline\s*\*\/\s*$/.test(range.source.text.slice(0, range.start));
}

export default class InlineFunctions extends Transform {
  afterParse({ sources }) {
    const ours = sources.filter(({ isLibrary }) => !isLibrary);
    for (const declaration of ours.flatMap(({ statements }) => statements).filter(isMarked)) {
      const { range } = declaration;
      declaration.decorators = [Node.createDecorator(Node.createIdentifierExpression('inline', range), null, range)];
    }
  }
}
