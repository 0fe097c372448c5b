import { lazy } from './lists';

/** Seconds, unless the trace's clock has no unit or the trace has no times. */
export type TimeUnit = 'seconds' | 'ticks' | 'events';

// The first of these takes tens of milliseconds to make, which the page's start should not wait for.
const grouped = lazy(() => new Intl.NumberFormat('en-US', { maximumFractionDigits: 0 }));
const threeDigits = lazy(() => new Intl.NumberFormat('en-US', { maximumSignificantDigits: 3 }));
const withAnd = lazy(() => new Intl.ListFormat('en-GB'));

export function formatCount(count: number): string {
  return grouped().format(count);
}

/** Three significant digits, but never fewer than the whole part has. */
export function formatNumber(value: number): string {
  return Math.abs(value) >= 100 ? grouped().format(value) : threeDigits().format(value);
}

export function plural(count: number, noun: string, nouns = `${noun}s`): string {
  return `${formatCount(count)} ${count === 1 ? noun : nouns}`;
}

const BYTE_UNITS = ['B', 'KiB', 'MiB', 'GiB', 'TiB', 'PiB'];

export function formatBytes(bytes: number): string {
  const power = Math.min(Math.floor(Math.log2(Math.max(Math.abs(bytes), 1)) / 10), BYTE_UNITS.length - 1);
  return `${formatNumber(bytes / 1024 ** power)} ${BYTE_UNITS[power]}`;
}

/** An object's size, where one byte decides the size class. */
export function formatSize(bytes: number): string {
  return bytes <= 8192 ? `${formatNumber(bytes)} B` : formatBytes(bytes);
}

export function formatPercent(share: number): string {
  return `${threeDigits().format(Math.round(share * 10_000) / 100)}%`;
}

export function formatDuration(duration: number, unit: TimeUnit): string {
  if (duration === 0) return '0';
  if (unit !== 'seconds') return `${formatNumber(duration)} ${unit}`;
  if (duration >= 7200) return `${formatNumber(duration / 3600)} h`;
  if (duration >= 120) return `${formatNumber(duration / 60)} min`;
  if (duration >= 1) return `${formatNumber(duration)} s`;
  if (duration >= 1e-3) return `${formatNumber(duration * 1e3)} ms`;
  return duration >= 1e-6 ? `${formatNumber(duration * 1e6)} µs` : '< 1 µs';
}

/** As the trace prints it. */
export function formatTime(time: number, unit: TimeUnit): string {
  return time.toFixed(unit === 'seconds' ? 6 : 0);
}

export function perTime(amount: string, unit: TimeUnit): string {
  return `${amount}/${{ seconds: 's', ticks: 'tick', events: 'event' }[unit]}`;
}

export function listInWords(items: readonly string[]): string {
  return withAnd().format(items);
}
