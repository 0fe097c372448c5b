import type { JSX } from 'preact';
import type { Stacking } from '../../topics/growth/bands';
import { navigate } from '../state/route';
import { useTopic, useWorkspace } from '../state/workspace';
import { Choices } from './controls';
import { ChartPanel } from './time-chart';

const STACKING_LABELS: Record<Stacking, string> = { owner: 'By owner', module: 'Module', cache: 'Cache', task: 'Task' };
const USUAL_HEIGHT = 150;

interface GrowthChartProps {
  /** A family, as links name it. Without one, the user chooses. */
  readonly family?: string;
  /** Until the user chooses another. */
  readonly stacking?: Stacking;
  readonly height?: number;
}

/** Live memory over time, stacked by who holds it. Nothing where the trace has no allocations of the family. */
export function GrowthChart({ family, stacking: usual, height = USUAL_HEIGHT }: GrowthChartProps): JSX.Element | null {
  const { route } = useWorkspace();
  const { value, ...status } = useTopic('growth', family ?? route.options.family, route.options.bands ?? usual);
  if (value === undefined && !status.isStale && status.problem === undefined) return null;
  const choose = (option: string) => (choice: string) =>
    navigate({ ...route, options: { ...route.options, [option]: choice } });
  const tools = value !== undefined && (
    <>
      {family === undefined && Object.keys(value.families).length > 1 && (
        <Choices label="Memory" choices={value.families} chosen={value.family} choose={choose('family')} />
      )}
      <Choices<string>
        label="Stack by"
        choices={Object.fromEntries(value.stackings.map((stacking) => [stacking, STACKING_LABELS[stacking]]))}
        chosen={value.stacking}
        choose={choose('bands')}
      />
    </>
  );
  const subtitle = value === undefined ? undefined : `live memory: ${value.families[value.family]}`;
  return (
    <ChartPanel title="Who grew" subtitle={subtitle} chart={value?.chart} height={height} tools={tools} {...status} />
  );
}
