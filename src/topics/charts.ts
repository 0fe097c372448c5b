export { type ChartId, CHARTS } from '.';
export type { Chart, Heat } from './chart';
export { burstsByCpu } from './cpus/charts';
