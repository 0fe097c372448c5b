import type { Analysis } from '../../model/analysis';
import type { Finding } from '../finding';
import { caveats } from './caveats';

export function healthFindings(a: Analysis): Finding[] {
  return caveats(a.catalog)
    .filter((caveat) => caveat.level === 'warning')
    .map(({ id, title, weakens, cure }) => ({
      kind: 'health',
      severity: ['lost', 'incomplete', 'no-frees', 'placeholders'].includes(id) ? 'high' : 'medium',
      title,
      evidence: weakens,
      advice: cure,
      link: { view: 'health' },
    }));
}
