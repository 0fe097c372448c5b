export { Comparison, COMPARISON_TABLES, type ComparisonTableId } from '.';
