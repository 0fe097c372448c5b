import { toPages } from '../pages/tables';
import { fields, type Tabular, tabular } from '../table';
import type { ById } from '../topic';
import { cpuLists } from './figures';

export const CPU_TABLES = {
  cpus: (analysis) =>
    tabular(
      cpuLists(analysis),
      fields(
        ['cpu', 'CPU', 'id'],
        ['refills', 'Refills', 'count', 'Bursts: consecutive events are one taking of the zone lock'],
        ['zoneLockedPages', 'Refilled pages', 'count'],
        ['pagesPerRefill', 'Per refill', 'number'],
        ['drains', 'Drains', 'count'],
        ['drainedPages', 'Drained pages', 'count'],
        ['pagesPerDrain', 'Per drain', 'number'],
        ['drainedForOthers', 'Refilled elsewhere', 'count', 'Drained pages that another CPU had taken from the zone'],
      ),
      ({ cpu }) => toPages({ cpu: String(cpu) }),
    ),
} satisfies ById<Tabular>;
