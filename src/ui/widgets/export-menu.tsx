import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { useExport } from '../state/export';
import { useWorkspace } from '../state/workspace';
import { Problem } from './controls';
import { ExportProgress } from './export-progress';

export function ExportMenu(): JSX.Element {
  const { hasRecording, memories, weights } = useWorkspace().info;
  const exporter = useExport();
  const { save, isSaving, problem } = exporter;
  const menu = useRef<HTMLDetailsElement>(null);
  const close = (): void => menu.current?.removeAttribute('open');
  const item = (label: string, ...file: Parameters<typeof save>): JSX.Element => (
    <button
      type="button"
      disabled={isSaving}
      onClick={() => {
        close();
        save(...file);
      }}
    >
      {label}
    </button>
  );
  return (
    <>
      <ExportProgress exporter={exporter} />
      {item('Export JSON', 'report.json', (session, selection) => session.exportReport(selection))}
      <details class="menu" ref={menu} onKeyDown={(event) => event.key === 'Escape' && close()}>
        <summary>More exports</summary>
        <div>
          {item('Text summary for mail', 'summary.txt', (session, selection) => session.exportSummary(selection))}
          {hasRecording &&
            item('All allocations as CSV', 'allocations.csv', (session, selection, keepGoing) =>
              session.exportAllocations(
                selection,
                memories.map((memory) => ({ memory, status: 'all' })),
                keepGoing,
              ),
            )}
          {weights.some(({ id }) => id === 'live') &&
            item('Folded stacks of live slab bytes', 'live.folded', (session, selection) =>
              session.exportFolded(selection, 'live'),
            )}
        </div>
      </details>
      <Problem text={problem} />
    </>
  );
}
