// Stacks drawn as the kernel prints them, innermost frame first, parting where their callers differ.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { formatPercent } from '../../shared/units';
import type { Frame } from '../../topics/owner/frames';
import type { Branch } from '../../topics/owner/stack-tree';
import { useHref } from '../state/workspace';

/** Lighter branches are folded at first. */
const LEAST_OPEN_SHARE = 0.2;
const FRAMES_AT_FIRST = 5;

export function ShareBar({ share }: { readonly share: number }): JSX.Element {
  return (
    <span class="share" style={{ '--share': `${share * 100}%` }}>
      {formatPercent(share)}
    </span>
  );
}

function FrameList({ frames }: { readonly frames: readonly Frame[] }): JSX.Element {
  const href = useHref();
  const [isWhole, setWhole] = useState(false);
  const shown = isWhole || frames.length <= FRAMES_AT_FIRST + 2 ? frames : frames.slice(0, FRAMES_AT_FIRST);
  return (
    <ol class="frames">
      {shown.map((frame, depth) => (
        <li key={depth}>
          <a href={href({ view: 'owner', options: { frame: frame.function } })}>{frame.label}</a>
        </li>
      ))}
      {shown.length < frames.length && (
        <li>
          <button type="button" class="expander" aria-expanded={false} onClick={() => setWhole(true)}>
            {frames.length - shown.length} more, up to {frames[frames.length - 1].label}
          </button>
        </li>
      )}
    </ol>
  );
}

function BranchItem({ branch: { frames, share, detail, branches } }: { readonly branch: Branch }): JSX.Element {
  const [first, ...callers] = frames;
  const head = (
    <>
      <ShareBar share={share} />
      {frames.length === 0 ? <span class="hint">others</span> : <code>{first.label}</code>}
      <span class="hint">{detail}</span>
    </>
  );
  if (callers.length === 0 && branches.length === 0) return <li class="branch-head">{head}</li>;
  return (
    <li>
      <details open={share >= LEAST_OPEN_SHARE}>
        <summary class="branch-head">{head}</summary>
        {callers.length > 0 && <FrameList frames={callers} />}
        {branches.length > 0 && <StackTree branches={branches} />}
      </details>
    </li>
  );
}

export function StackTree({ branches }: { readonly branches: readonly Branch[] }): JSX.Element {
  return (
    <ul class="stack-tree">
      {branches.map((branch) => (
        <BranchItem key={branch.frames[0]?.label} branch={branch} />
      ))}
    </ul>
  );
}
