// What every part of an open trace's screen has at hand.
import { createContext } from 'preact';
import { useContext, useLayoutEffect, useState } from 'preact/hooks';
import type { Selection } from '../../model/selection';
import type { Link } from '../../model/views';
import { explain, isAbort, type RemoteSession } from './client';
import { followed, hashOf, navigate, type Route } from './route';
import type { OpenState, TraceController } from './trace';

export interface Workspace extends OpenState {
  readonly route: Route;
  readonly controller: TraceController;
}

export const WorkspaceContext = createContext<Workspace | undefined>(undefined);

export function useWorkspace(): Workspace {
  const workspace = useContext(WorkspaceContext);
  if (workspace === undefined) throw new Error('no trace is open');
  return workspace;
}

export function useHref(): (link: Link) => string {
  const { route } = useWorkspace();
  return (link) => hashOf(followed(route, link));
}

export function useSelect(): (change: Partial<Selection>) => void {
  const { route } = useWorkspace();
  return (change) => navigate({ ...route, selection: { ...route.selection, ...change } });
}

/** One of the view's own settings; the first choice is the default. */
export function useOption<Choice extends string>(
  name: string,
  choices: Readonly<Record<Choice, string>>,
): [Choice, (choice: Choice) => void] {
  const { route } = useWorkspace();
  const keys = Object.keys(choices) as Choice[];
  const chosen = keys.find((key) => key === route.options[name]) ?? keys[0];
  return [chosen, (choice) => navigate({ ...route, options: { ...route.options, [name]: choice } })];
}

export interface Answer<Value> {
  /** The latest answer, which is to an earlier question while `isStale`. */
  readonly value: Value | undefined;
  readonly isStale: boolean;
}

/** Asks the worker again whenever the selection or `inputs` change. A newer question supersedes an older one. */
export function useQuery<Value>(
  question: (session: RemoteSession, selection: Selection) => Promise<Value>,
  inputs: unknown = null,
): Answer<Value> {
  const { client, info, route, controller } = useWorkspace();
  const key = JSON.stringify([route.selection, inputs]);
  const [answered, setAnswered] = useState<{ value: Value; key: string }>();
  useLayoutEffect(() => {
    const superseded = new AbortController();
    client
      .ask((session) => question(session, route.selection), superseded.signal)
      .then(
        (value) => superseded.signal.aborted || setAnswered({ value, key }),
        (error: unknown) => isAbort(error) || controller.fail(explain(error)),
      );
    return () => superseded.abort();
  }, [client, info, key]);
  return { value: answered?.value, isStale: answered?.key !== key };
}

/** Gives a function that has the worker make a file, and saves it under the trace's name and `suffix`. */
export function useExport(): [
  save: (suffix: string, make: (session: RemoteSession, selection: Selection) => Promise<Blob>) => void,
  isBusy: boolean,
] {
  const { client, info, route, controller } = useWorkspace();
  const [isBusy, setBusy] = useState(false);
  const stem = info.name.replace(/^.*\/|\.(?:gz|zst|xz|zip)$/g, '').replace(/\.\w+$/, '');
  const save = (suffix: string, make: (session: RemoteSession, selection: Selection) => Promise<Blob>): void => {
    setBusy(true);
    client
      .ask((session) => make(session, route.selection))
      .then((blob) => download(blob, `${stem}-${suffix}`))
      .catch((error: unknown) => isAbort(error) || controller.fail(explain(error)))
      .finally(() => setBusy(false));
  };
  return [save, isBusy];
}

function download(blob: Blob, name: string): void {
  const link = Object.assign(document.createElement('a'), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
