import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatBytes, formatPercent } from '../../shared/units';
import type { Flame, FlameNode } from '../../topics/stacks/flame';

const ROW_PIXELS = 20;
const TINTS = 5;

function tintOf(name: string): number {
  return [...name].reduce((hash, character) => (hash * 31 + character.charCodeAt(0)) % 1009, 0) % TINTS;
}

function pathTo(nodes: readonly FlameNode[], index: number): string[] {
  return index < 0 ? [] : [...pathTo(nodes, nodes[index].parent), nodes[index].label];
}

export function FlameGraph({
  flame: { nodes, totalBytes },
  zoomTo,
}: {
  flame: Flame;
  zoomTo: (path: string[]) => void;
}): JSX.Element {
  const [pointed, setPointed] = useState<FlameNode>();
  const describe = ({ label, bytes }: FlameNode): string =>
    `${label}: ${formatBytes(bytes)}, ${formatPercent(bytes / totalBytes)}`;
  return (
    <>
      <p class="flame-status">{pointed === undefined ? 'Click a frame to zoom in on it.' : describe(pointed)}</p>
      <div
        class="flame"
        style={{ height: `${((nodes.at(-1)?.depth ?? 0) + 1) * ROW_PIXELS}px` }}
        onPointerLeave={() => setPointed(undefined)}
      >
        {nodes.map((node, index) => (
          <button
            key={index}
            type="button"
            class={node.matches ? 'match' : `tint-${tintOf(node.function)}`}
            style={{ top: `${node.depth * ROW_PIXELS}px`, left: `${node.left * 100}%`, width: `${node.width * 100}%` }}
            title={describe(node)}
            onPointerEnter={() => setPointed(node)}
            onFocus={() => setPointed(node)}
            onClick={() => zoomTo(pathTo(nodes, index))}
          >
            {node.label}
          </button>
        ))}
      </div>
    </>
  );
}
