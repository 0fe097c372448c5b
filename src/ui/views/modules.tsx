import type { JSX } from 'preact';
import { Needs } from '../widgets/controls';
import { DataTable } from '../widgets/data-table';
import { GrowthChart } from '../widgets/growth-chart';

export function Modules(): JSX.Element {
  return (
    <Needs events={['module_load', 'module_free']} enable={['*', 'module:module_load', 'module:module_free']}>
      <DataTable
        id="modules"
        title="Modules that were loaded or unloaded"
        hint="What each one’s loading cost, and what it left behind."
        empty="None in this selection."
      />
      <GrowthChart stacking="module" />
    </Needs>
  );
}
