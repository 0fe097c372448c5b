export { STATS, type StatsId } from '.';
export type { Stat } from './stat';
