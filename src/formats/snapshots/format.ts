import type { SnapshotFormat } from '../format';
import { holdsSnapshots, isEmptySnapshotFile, readSnapshotFile } from './index';

export const SNAPSHOTS: SnapshotFormat = {
  name: 'snapshots',
  gives: 'snapshots',
  recognises: ({ text }) => holdsSnapshots(text),
  async read({ path, modified }, chunks) {
    const found = await readSnapshotFile({ name: path, modified }, chunks);
    return isEmptySnapshotFile(found) ? undefined : found;
  },
};
