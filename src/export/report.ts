// The JSON report, described in docs/report.md. Fields may be added; none may change its name or meaning.
import { Kind } from '../../assembly/schema/events';
import { Counter } from '../../assembly/schema/store';
import { version as appVersion } from '../../package.json';
import type { Analysis } from '../model/analysis';
import { binEnds, SERIES } from '../model/timeline';
import { CPU_MATRICES, cpuLists, handoffs } from '../topics/cpus/figures';
import { allFindings } from '../topics/findings';
import {
  fallbackKinds,
  fallbackStacks,
  fallbackTasks,
  fallbackTotals,
  pageblockOrder,
  pageblocks,
} from '../topics/fragmentation/figures';
import { caveats, warningTexts } from '../topics/health/caveats';
import { eventCounts } from '../topics/health/events';
import { lossesByCpu, lostEvents, unreadableExamples } from '../topics/health/losses';
import { leakEntries, suspects } from '../topics/leaks/leaks';
import { failures, pageCallers, pageFlags, pageOrders, pageTasks, pageTotals } from '../topics/pages/figures';
import { REPORT_VERSION } from '../topics/report-version';
import {
  slabCaches,
  slabFlags,
  slabFunctions,
  slabModules,
  slabSites,
  slabSizeClasses,
  slabTasks,
  slabTotals,
} from '../topics/slab/figures';
import { tasksByPid } from '../topics/tasks/figures';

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
