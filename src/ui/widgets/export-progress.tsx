import type { JSX } from 'preact';
import type { Exporter } from '../state/export';

export function ExportProgress({ exporter }: { readonly exporter: Exporter }): JSX.Element | null {
  const { isSaving, share, cancel } = exporter;
  if (!isSaving) return null;
  return (
    <span class="inline" role="status">
      Exporting…
      {share !== undefined && (
        <>
          <progress aria-label="Export" value={share} />
          <button type="button" onClick={cancel}>
            Cancel
          </button>
        </>
      )}
    </span>
  );
}
