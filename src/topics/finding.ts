import { threshold } from '../model/thresholds';
import type { Link } from '../model/views';

export type Severity = 'high' | 'medium' | 'low';

export interface Finding {
  /** Stable, for programs: `leak`, `near-size-class` and so on. */
  readonly kind: string;
  readonly severity: Severity;
  readonly title: string;
  readonly evidence: string;
  readonly advice: string;
  readonly link: Link;
}

/** The first few of rows that are sorted worst first. */
export function worstFew<Row>(rows: readonly Row[]): Row[] {
  return rows.slice(0, threshold('findingsPerKind'));
}
