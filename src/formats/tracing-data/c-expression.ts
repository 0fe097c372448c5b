// Constant C expressions, as the kernel leaves them in a `print fmt`:  (( gfp_t)((((1UL))) << (10)))

type Operation = (left: bigint, right: bigint) => bigint;

const truth = (holds: boolean): bigint => (holds ? 1n : 0n);

const BINARY: Partial<Record<string, readonly [precedence: number, apply: Operation]>> = {
  '||': [1, (a, b) => truth(a !== 0n || b !== 0n)],
  '&&': [2, (a, b) => truth(a !== 0n && b !== 0n)],
  '|': [3, (a, b) => a | b],
  '^': [4, (a, b) => a ^ b],
  '&': [5, (a, b) => a & b],
  '==': [6, (a, b) => truth(a === b)],
  '<=': [6, (a, b) => truth(a <= b)],
  '>=': [6, (a, b) => truth(a >= b)],
  '<': [6, (a, b) => truth(a < b)],
  '>': [6, (a, b) => truth(a > b)],
  '<<': [7, (a, b) => a << (b & 63n)],
  '>>': [7, (a, b) => a >> (b & 63n)],
  '+': [8, (a, b) => a + b],
  '-': [8, (a, b) => a - b],
  '*': [9, (a, b) => a * b],
  '/': [9, (a, b) => a / b],
};

const CAST = /\((?: ?(?:unsigned|signed|long|int|gfp_t|__force|u32|u64)\b)+ ?\)/g;

const TOKEN = /\w+|<<|>>|&&|\|\||[<>=]=|\S/g;
/** The longest real ones, nested min() macros, have a few thousand. */
const MOST_TOKENS = 20_000;

type Variables = Map<string, bigint>;

/** The pieces between `separator`s that are outside all brackets, up to the bracket that closes what is open. */
function piecesOf(tokens: readonly string[], from: number, separator: string): { pieces: string[][]; end: number } {
  const pieces: string[][] = [[]];
  let end = from;
  for (let depth = 0; end < tokens.length; end++) {
    const token = tokens[end];
    if (token === '(' || token === '{') depth++;
    if ((token === ')' || token === '}') && --depth < 0) break;
    if (depth === 0 && token === separator) pieces.push([]);
    else pieces[pieces.length - 1].push(token);
  }
  return { pieces, end };
}

class Evaluation {
  private next = 0;

  constructor(
    private readonly tokens: readonly string[],
    private readonly variables: Variables = new Map(),
  ) {}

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
    if (this.take('__builtin_choose_expr') && this.take('(')) return this.choice();
    if (!this.take('(')) {
      const word = this.tokens[this.next++];
      return this.variables.get(word) ?? BigInt(word.replace(/[ul]+$/i, ''));
    }
    const value = this.take('{') ? this.statements() : this.conditional();
    this.take(')');
    return value;
  }

  /** min() and min_t() choose between two ways to the same value, of which the first is for constants. */
  private choice(): bigint {
    const [, forConstants] = this.takePieces(',');
    return new Evaluation(forConstants, this.variables).whole();
  }

  /** Their other form:  `({ unsigned int x = (9); unsigned int y = (10); x < y ? x : y; })` */
  private statements(): bigint {
    const statements = this.takePieces(';').filter((statement) => statement.length > 0);
    for (const statement of statements) {
      const [declaration, value] = piecesOf(statement, 0, '=').pieces as (string[] | undefined)[];
      const name = declaration?.at(-1);
      if (name !== undefined && value !== undefined)
        this.variables.set(name, new Evaluation(value, this.variables).whole());
    }
    return new Evaluation(statements[statements.length - 1], this.variables).whole();
  }

  private takePieces(separator: string): string[][] {
    const { pieces, end } = piecesOf(this.tokens, this.next, separator);
    this.next = end + 1;
    return pieces;
  }
}

/** The value of the expression up to the first comma outside brackets. Undefined when it is not constant, or not understood. */
export function evaluate(expression: string): bigint | undefined {
  const tokens = expression.replace(CAST, '').match(TOKEN)?.slice(0, MOST_TOKENS) ?? [];
  try {
    return new Evaluation(piecesOf(tokens, 0, ',').pieces[0]).whole();
  } catch {
    return undefined;
  }
}
