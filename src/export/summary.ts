// A plain-text summary for a mailing list: ASCII where we choose the characters, and no line over 72 columns.
import type { Analysis } from '../model/analysis';
import { codeLabel } from '../model/code-names';
import { descending } from '../shared/lists';
import { formatBytes, formatCount, formatDuration, formatPercent, formatTime } from '../shared/units';
import { allFindings, STATS } from '../topics';
import { slabSitesBriefly } from '../topics/slab/figures';

const COLUMNS = 72;
const MOST_FINDINGS = 20;
const TOP_SITES = 10;
const SITE_COLUMNS = 36;
const IN_ASCII: Record<string, string> = { '’': "'", '←': '<-', µ: 'u', '–': '-' };

function plain(text: string): string {
  return text.replace(/[’←µ–]/g, (character) => IN_ASCII[character]).replace(/\p{Cc}/gu, '?');
}

/** Words longer than a line are broken. */
function wrapped(text: string, first = '', rest = ' '.repeat(first.length)): string[] {
  const width = COLUMNS - rest.length;
  const lines = plain(text).match(new RegExp(`\\S(?:.{0,${width - 2}}\\S)?(?=\\s|$)|\\S{${width}}`, 'gu')) ?? [];
  return lines.map((line, index) => (index === 0 ? first : rest) + line);
}

function siteLine(name: string, ...figures: string[]): string[] {
  const numbers = figures.map((figure) => figure.padStart(12)).join('');
  return name.length < SITE_COLUMNS
    ? [plain(name).padEnd(SITE_COLUMNS) + numbers]
    : [...wrapped(name), ' '.repeat(SITE_COLUMNS) + numbers];
}

function section(title: string, lines: readonly string[]): string[] {
  return lines.length === 0 ? [] : ['', title, '-'.repeat(title.length), ...lines];
}

export function summaryOf(a: Analysis): string {
  const { input, recording } = a.catalog.trace;
  const [from, to] = [a.range.from, a.range.to].map((time) => formatTime(a.catalog.timeOf(time), a.unit));
  const filters = Object.entries(a.selection.filters).map(([key, value]) => `${key}=${value}`);
  const findings = allFindings(a);
  const findingLines = findings
    .slice(0, MOST_FINDINGS)
    .flatMap(({ title, evidence, advice }, index) => [
      ...(index > 0 ? [''] : []),
      ...wrapped(`${title}.`, `${index + 1}.`.padEnd(4)),
      ...wrapped(`${evidence} ${advice}`, '    '),
    ]);
  if (findings.length > MOST_FINDINGS)
    findingLines.push('', `${findings.length - MOST_FINDINGS} more are in the JSON report.`);
  const sites = descending(slabSitesBriefly(a), (site) => site.liveBytes).slice(0, TOP_SITES);
  const siteLines = sites.flatMap((site) =>
    siteLine(
      codeLabel({ function: site.site, module: site.module }),
      formatBytes(site.liveBytes),
      formatCount(site.allocs),
      formatPercent(site.wasteShare),
    ),
  );
  return [
    ...wrapped(
      `kmemscope summary of ${input.name}${recording.kernel === undefined ? '' : `, kernel ${recording.kernel}`}`,
    ),
    ...wrapped(
      `From ${from} to ${to} (${formatDuration(a.duration, a.unit)})${filters.length > 0 ? `, only ${filters.join(', ')}` : ''}`,
    ),
    ...section('Findings', findings.length === 0 ? ['Nothing stands out.'] : findingLines),
    ...section(
      'Totals',
      STATS.overview(a).flatMap(([label, value, detail]) => wrapped(`${value} (${detail})`, label.padEnd(18))),
    ),
    ...section(
      'Call sites with the most live bytes (live is not leaked)',
      sites.length === 0 ? [] : [...siteLine('', 'live', 'allocs', 'waste'), ...siteLines],
    ),
    '',
  ].join('\n');
}
