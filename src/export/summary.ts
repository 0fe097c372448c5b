// The whole selection as the text of a mail.
import type { Analysis } from '../model/analysis';
import { codeLabel } from '../model/code-names';
import { descending } from '../shared/lists';
import { formatBytes, formatCount, formatDuration, formatPercent, formatTime } from '../shared/units';
import { allFindings, STATS } from '../topics';
import { slabSitesBriefly } from '../topics/slab/figures';
import { plain, section, wrapped } from './plain-text';

const MOST_FINDINGS = 20;
const TOP_SITES = 10;
const SITE_COLUMNS = 36;

function siteLine(name: string, ...figures: string[]): string[] {
  const numbers = figures.map((figure) => figure.padStart(12)).join('');
  return name.length < SITE_COLUMNS
    ? [plain(name).padEnd(SITE_COLUMNS) + numbers]
    : [...wrapped(name), ' '.repeat(SITE_COLUMNS) + numbers];
}

export function summaryOf(analysis: Analysis): string {
  const { input, recording } = analysis.catalog.trace;
  const [from, to] = [analysis.range.from, analysis.range.to].map((time) =>
    formatTime(analysis.catalog.timeOf(time), analysis.unit),
  );
  const filters = Object.entries(analysis.selection.filters).map(([key, value]) => `${key}=${value}`);
  const findings = allFindings(analysis);
  const findingLines = findings
    .slice(0, MOST_FINDINGS)
    .flatMap(({ title, evidence, advice }, index) => [
      ...(index > 0 ? [''] : []),
      ...wrapped(`${title}.`, `${index + 1}.`.padEnd(4)),
      ...wrapped(`${evidence} ${advice}`, '    '),
    ]);
  if (findings.length > MOST_FINDINGS)
    findingLines.push('', `${findings.length - MOST_FINDINGS} more are in the JSON report.`);
  const sites = descending(slabSitesBriefly(analysis), (site) => site.liveBytes).slice(0, TOP_SITES);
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
      `From ${from} to ${to} (${formatDuration(analysis.duration, analysis.unit)})${filters.length > 0 ? `, only ${filters.join(', ')}` : ''}`,
    ),
    ...section('Findings', findings.length === 0 ? ['Nothing stands out.'] : findingLines),
    ...section(
      'Totals',
      STATS.overview(analysis).flatMap(([label, value, detail]) => wrapped(`${value} (${detail})`, label.padEnd(18))),
    ),
    ...section(
      'Call sites with the most live bytes (live is not leaked)',
      sites.length === 0 ? [] : [...siteLine('', 'live', 'allocs', 'waste'), ...siteLines],
    ),
    '',
  ].join('\n');
}
