export const MAX_LINE_BYTES = 65536;
export const MAX_STRING_BYTES = 1024;
export const MAX_STACK_DEPTH = 1024;
export const MAX_ORDER = 20;
/** Stands for "the line names no CPU"; real CPU numbers lie below it. */
export const NO_CPU = 8191;
export const MAX_TASKS = 2097152;
export const MAX_SHAPES = 4194304;
export const MAX_STRINGS = 4194304;
export const MAX_EXAMPLES = 20;
export const MAX_MARKERS = 10000;
export const MAX_LOSSES = 100000;
/** More readers of one binary file than this would only wait for the join. */
export const MOST_LANES = 4;
/** A fragmenting fallback from a block of this order or less is severe. */
export const SEVERE_ORDER = 3;
