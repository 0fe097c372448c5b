import { render } from 'preact';
import 'uplot/dist/uPlot.min.css';
import { App } from './app';
import { prepareClient } from './state/client';
import { isLaunched } from './state/file-sources';
import { followSystemTheme } from './state/theme';
import { drawFirstChart } from './widgets/plot';
import './styles/theme.css';
import './styles/layout.css';
import './styles/tables.css';
import './styles/graphics.css';
import './styles/owner.css';

/** Only a hosted page has files beside it, and an address that lasts. */
function keepForOffline(): void {
  if (!import.meta.env.PROD || isLaunched || !location.protocol.startsWith('http') || !('serviceWorker' in navigator))
    return;
  document.head.append(
    Object.assign(document.createElement('link'), { rel: 'manifest', href: 'manifest.webmanifest' }),
  );
  // Where it is missing or not allowed, the page works all the same, only not offline.
  navigator.serviceWorker.register('service-worker.js').catch(() => undefined);
}

followSystemTheme();
render(<App />, document.body.appendChild(document.createElement('div')));
prepareClient(true);
keepForOffline();
setTimeout(drawFirstChart);
document.body.dataset.state = 'empty';
