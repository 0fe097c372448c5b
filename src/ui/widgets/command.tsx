// Text that is meant to be taken elsewhere: a command for a shell, or a report for a mail.
import type { JSX } from 'preact';
import { useRef, useState } from 'preact/hooks';

interface CopyButtonProps {
  readonly text: string;
  readonly label: string;
  /** Called where the page has no clipboard, as over plain HTTP. */
  readonly otherwise: () => void;
}

export function CopyButton({ text, label, otherwise }: CopyButtonProps): JSX.Element {
  const [copied, setCopied] = useState<string>();
  const copy = async (): Promise<void> => {
    try {
      await navigator.clipboard.writeText(text);
      setCopied(text);
    } catch {
      otherwise();
    }
  };
  return (
    <button type="button" onClick={() => void copy()} onBlur={() => setCopied(undefined)}>
      {copied === text ? 'Copied' : label}
    </button>
  );
}

export function Command({ text }: { readonly text: string }): JSX.Element {
  const block = useRef<HTMLPreElement>(null);
  const selectForCopying = (): void => {
    if (block.current !== null) getSelection()?.selectAllChildren(block.current);
  };
  return (
    <div class="command">
      <pre ref={block}>{text}</pre>
      <CopyButton text={text} label="Copy" otherwise={selectForCopying} />
    </div>
  );
}
