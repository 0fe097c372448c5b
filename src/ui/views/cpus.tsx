import type { JSX } from 'preact';
import { plural } from '../../shared/units';
import type { Passage } from '../../topics/cpus/figures';
import { useOption, useTopic } from '../state/workspace';
import { Choices, Needs, Panel } from '../widgets/controls';
import { DataTable } from '../widgets/data-table';
import { HeatMap } from '../widgets/heat-map';
import { Findings } from '../widgets/findings';
import { Stats } from '../widgets/summary';
import { TimeChart } from '../widgets/time-chart';

const PASSAGES: Record<Passage, string> = { pages: 'Pages', objects: 'Slab objects', lists: 'Refill to drain' };
const WORDS: Record<Passage, readonly [thing: string, took: string, gave: string]> = {
  pages: ['page', 'allocated', 'freed'],
  objects: ['object', 'allocated', 'freed'],
  lists: ['page', 'refilled', 'drained'],
};

function Bursts(): JSX.Element {
  const { value, ...status } = useTopic('burstsByCpu');
  return (
    <div class="columns">
      {(['refills', 'drains'] as const).map((kind) => (
        <Panel
          key={kind}
          title={kind === 'refills' ? 'Refills by CPU over time' : 'Drains by CPU over time'}
          {...status}
        >
          {value !== undefined && (
            <HeatMap
              heat={value[kind]}
              label={`${kind} by CPU and time`}
              mostColumnLabels={5}
              cellHeight={Math.max(1, Math.min(20, Math.floor(512 / value[kind].lines.length)))}
              describe={(cpu, time, count) => `CPU ${cpu}, up to ${time}: ${plural(count, kind.slice(0, -1))}`}
            />
          )}
        </Panel>
      ))}
    </div>
  );
}

function Matrix(): JSX.Element {
  const [passage, setPassage] = useOption('passage', PASSAGES);
  const { value: heat, ...status } = useTopic('cpuMatrix', passage);
  const [thing, took, gave] = WORDS[passage];
  const side = Math.max(2, Math.min(72, Math.floor(800 / (heat?.lines.length ?? 1))));
  return (
    <Panel
      title="From CPU to CPU"
      hint={`A line for the CPU that ${took}, a column for the one that ${gave}. What lies off the diagonal changed CPUs.`}
      tools={<Choices label="What passes" choices={PASSAGES} chosen={passage} choose={setPassage} />}
      {...status}
    >
      {heat !== undefined && (
        <HeatMap
          heat={heat}
          label={`${thing}s by the CPU that ${took} and the CPU that ${gave}`}
          mostColumnLabels={16}
          cellWidth={side}
          cellHeight={Math.min(side, 36)}
          describe={(from, to, count) => `${plural(count, thing)} ${took} on CPU ${from} and ${gave} on CPU ${to}`}
        />
      )}
    </Panel>
  );
}

export function Cpus(): JSX.Element {
  return (
    <>
      <Findings />
      <Needs events={['mm_page_alloc_zone_locked', 'mm_page_pcpu_drain']}>
        <Stats id="cpus" />
        <TimeChart id="bursts" title="Takings of the zone lock" />
        <Bursts />
        <DataTable id="cpus" title="Per-CPU lists" pageRows={16} />
      </Needs>
      <Matrix />
    </>
  );
}
