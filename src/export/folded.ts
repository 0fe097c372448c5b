import type { Analysis } from '../model/analysis';
import { codeLabel } from '../model/code-names';
import { type FlameWeight, weighedStacks } from '../topics/stacks/flame';

/** `outermost;...;allocating_function bytes`, one line per stack, for flamegraph.pl and speedscope. */
export function foldedStacks(analysis: Analysis, weight: FlameWeight): string {
  const lines = new Map<string, number>();
  const { weights, functions, depthOf, functionAt } = weighedStacks(analysis, weight);
  weights.forEach((bytes, stack) => {
    if (bytes <= 0) return;
    const labels = Array.from({ length: depthOf(stack) }, (_, depth) => codeLabel(functions[functionAt(stack, depth)]));
    const frames = labels.map((label) => label.replace(/[;\r\n]/g, '_'));
    const path = frames.length === 0 ? '(no stack)' : frames.reverse().join(';');
    lines.set(path, (lines.get(path) ?? 0) + bytes);
  });
  return [...lines]
    .map(([path, bytes]) => `${path} ${bytes}\n`)
    .sort()
    .join('');
}
