// Code runs several times slower until the browser has compiled it for speed, and most of the analysis runs only once.
// So while the user chooses a file, the engine opens the sample and works out its Overview, for nobody.
import { ReaderService } from '../formats/reader-service';
import { WHOLE_TRACE } from '../model/selection';
import { nextTask } from '../shared/wasm';
import type { NamedOrigin } from '../source/origin';
import { Session } from './session';

/** Once `isWanted` says no, it stops at the next piece of the sample or the next question. */
export async function rehearse(sample: readonly NamedOrigin[], isWanted: () => boolean): Promise<void> {
  const session = new Session();
  const reader = new ReaderService();
  const readText = reader.readText.bind(reader);
  reader.readText = (...request) => (isWanted() ? readText(...request) : Promise.reject(new Error('called off')));
  const steps = [
    () => session.open(sample, [reader], {}, () => undefined),
    () => session.query(WHOLE_TRACE, 'overviewAnswer'),
    () => session.query(WHOLE_TRACE, 'growth'),
    () => session.stats(WHOLE_TRACE, 'overview'),
    () => session.chart(WHOLE_TRACE, 'rates'),
    () => session.table(WHOLE_TRACE, { id: 'sites' }, { offset: 0, limit: 1 }),
  ];
  for (const step of steps) {
    if (!isWanted()) return;
    await step();
    await nextTask();
  }
}
