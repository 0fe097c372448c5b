// Compare is about two analyses, so the session asks it directly and not through the list of topics.
export { type Baseline, comparedFigures, parseBaseline } from './baseline';
export { Comparison } from './comparison';
export { COMPARISON_TABLES, type ComparisonTableId } from './tables';
