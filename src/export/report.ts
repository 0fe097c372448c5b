// The JSON report, described in docs/report.md. Fields may be added; none may change its name or meaning.
import { Counter, Kind } from '../../assembly/shared/layout';
import { version as appVersion } from '../../package.json';
import type { Analysis } from '../analysis/analysis';
import { CPU_MATRICES, cpuLists, handoffs } from '../analysis/cpus';
import { eventCounts } from '../analysis/events';
import { allFindings } from '../analysis/findings/findings';
import {
  fallbackKinds,
  fallbackStacks,
  fallbackTasks,
  fallbackTotals,
  pageblockOrder,
  pageblocks,
} from '../analysis/fragmentation';
import { caveats, warningTexts } from '../analysis/health';
import { leakEntries, suspects } from '../analysis/leaks';
import { lossesByCpu, lostEvents, unreadableExamples } from '../analysis/losses';
import { failures, pageCallers, pageFlags, pageOrders, pageTasks, pageTotals } from '../analysis/pages';
import {
  slabCaches,
  slabFlags,
  slabFunctions,
  slabModules,
  slabSites,
  slabSizeClasses,
  slabTasks,
  slabTotals,
} from '../analysis/slab';
import { tasksByPid } from '../analysis/tasks';
import { binEnds, SERIES } from '../analysis/timeline';

export const REPORT_VERSION = 1;

/** The part of a report that a comparison needs. */
export function comparedFigures(a: Analysis) {
  const { input, recording } = a.catalog.trace;
  return {
    trace: {
      name: input.name,
      format: input.format,
      kernel: recording.kernel ?? null,
      pageSize: a.pageSize,
      timeUnit: a.unit,
    },
    selection: {
      from: a.catalog.timeOf(a.range.from),
      to: a.catalog.timeOf(a.range.to),
      duration: a.duration,
      filters: a.selection.filters,
    },
    slab: { ...slabTotals(a), sites: slabSites(a) },
    pages: { ...pageTotals(a), callers: pageCallers(a) },
    extfrag: { ...fallbackTotals(a), kinds: fallbackKinds(a) },
    leaks: suspects(a).map(({ row }) => row),
    survivors: leakEntries(a).map(({ row }) => row),
  };
}

export function reportOf(a: Analysis) {
  const { catalog } = a;
  const { store, dictionary } = catalog.trace;
  const { trace, selection, slab, pages, extfrag, leaks, survivors } = comparedFigures(a);
  const activeCpus = cpuLists(a).filter((cpu) => cpu.zoneLockedPages + cpu.drainedPages > 0);
  const markers = store
    .notes()
    .filter(({ kind, time }) => kind === Kind.Marker && time >= a.range.from && time < a.range.to);
  return {
    version: REPORT_VERSION,
    generator: `kmemscope ${appVersion}`,
    trace,
    selection,
    findings: allFindings(a),
    events: eventCounts(a),
    health: {
      lostEvents: lostEvents(catalog),
      unreadableLines: store.count(Counter.UnreadableLines),
      warnings: warningTexts(catalog),
      caveats: caveats(catalog),
      losses: lossesByCpu(catalog),
      unreadableExamples: unreadableExamples(catalog),
    },
    leaks,
    survivors,
    slab: {
      ...slab,
      functions: slabFunctions(a),
      modules: slabModules(a),
      tasks: slabTasks(a),
      sizeClasses: slabSizeClasses(a),
      flags: slabFlags(a),
    },
    caches: slabCaches(a),
    pages: { ...pages, orders: pageOrders(a), tasks: pageTasks(a), flags: pageFlags(a) },
    failures: failures(a),
    cpus: Object.fromEntries(activeCpus.map(({ cpu, ...figures }) => [cpu, figures])),
    handoffs: Object.fromEntries(
      Object.entries(CPU_MATRICES).map(([passage, matrixOf]) => [passage, handoffs(matrixOf(a))]),
    ),
    extfrag: {
      ...extfrag,
      pageblockOrder: pageblockOrder(catalog).order,
      tasks: fallbackTasks(a),
      stacks: fallbackStacks(a),
      pageblocks: pageblocks(a),
    },
    tasks: tasksByPid(a),
    markers: markers.map(({ time, text }) => ({ time: catalog.timeOf(time), text: dictionary.string(text) })),
    timeline: {
      times: binEnds(a).map((time) => catalog.timeOf(time)),
      ...Object.fromEntries(Object.entries(SERIES).map(([name, seriesOf]) => [name, seriesOf(a)])),
    },
  };
}

export type Report = ReturnType<typeof reportOf>;
