import type { Analysis } from '../model/analysis';
import { stackWeights, type Weight } from '../topics/stacks/flame';

/** `outermost;...;allocating_function bytes`, one line per stack, for flamegraph.pl and speedscope. */
export function foldedStacks(analysis: Analysis, weight: Weight): string {
  const lines = new Map<string, number>();
  stackWeights(analysis, weight).forEach((bytes, stack) => {
    if (bytes <= 0) return;
    const frames = analysis.catalog.code.stackLabels(stack, false).map((label) => label.replace(/[;\r\n]/g, '_'));
    const path = frames.length === 0 ? '(no stack)' : frames.reverse().join(';');
    lines.set(path, (lines.get(path) ?? 0) + bytes);
  });
  return [...lines]
    .map(([path, bytes]) => `${path} ${bytes}\n`)
    .sort()
    .join('');
}
