// Constant C expressions, as the kernel leaves them in a `print fmt`:  (( gfp_t)((((1UL))) << (10)))

type Operation = (left: bigint, right: bigint) => bigint;

const truth = (holds: boolean): bigint => (holds ? 1n : 0n);

const BINARY: Partial<Record<string, readonly [precedence: number, apply: Operation]>> = {
  '||': [1, (a, b) => truth(a !== 0n || b !== 0n)],
  '&&': [2, (a, b) => truth(a !== 0n && b !== 0n)],
  '|': [3, (a, b) => a | b],
  '^': [4, (a, b) => a ^ b],
  '&': [5, (a, b) => a & b],
  '<': [6, (a, b) => truth(a < b)],
  '>': [6, (a, b) => truth(a > b)],
  '<<': [7, (a, b) => a << (b & 63n)],
  '>>': [7, (a, b) => a >> (b & 63n)],
  '+': [8, (a, b) => a + b],
  '-': [8, (a, b) => a - b],
  '*': [9, (a, b) => a * b],
};

const CAST = /\((?: ?(?:unsigned|signed|long|int|gfp_t|__force|u32|u64)\b)+ ?\)/g;

class Evaluation {
  private next = 0;

  constructor(private readonly tokens: readonly string[]) {}

  whole(): bigint {
    const value = this.conditional();
    if (this.next < this.tokens.length) throw new SyntaxError('text after the expression');
    return value;
  }

  private take(token: string): boolean {
    if (this.tokens[this.next] !== token) return false;
    this.next++;
    return true;
  }

  private conditional(): bigint {
    const condition = this.binary(1);
    if (!this.take('?')) return condition;
    const whenTrue = this.conditional();
    this.take(':');
    const whenFalse = this.conditional();
    return condition === 0n ? whenFalse : whenTrue;
  }

  private binary(least: number): bigint {
    let value = this.operand();
    for (let known = BINARY[this.tokens[this.next]]; known !== undefined && known[0] >= least;) {
      this.next++;
      value = BigInt.asIntN(64, known[1](value, this.binary(known[0] + 1)));
      known = BINARY[this.tokens[this.next]];
    }
    return value;
  }

  private operand(): bigint {
    if (this.take('~')) return ~this.operand();
    if (this.take('-')) return -this.operand();
    if (!this.take('(')) return BigInt(this.tokens[this.next++].replace(/[ul]+$/i, ''));
    const value = this.conditional();
    this.take(')');
    return value;
  }
}

/** Undefined when the expression is not constant, or not understood. */
export function evaluate(expression: string): bigint | undefined {
  try {
    return new Evaluation(expression.replace(CAST, '').match(/\w+|<<|>>|&&|\|\||\S/g) ?? []).whole();
  } catch {
    return undefined;
  }
}
