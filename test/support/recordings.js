// The recordings whose reports the first release wrote into fixtures/released-reports, each as the files to open.
export const PINNED_RECORDINGS = {
  planted: ['planted.txt.gz'],
  'planted-dat': ['planted.dat'],
  'planted-report-raw': ['planted-report-raw.txt.gz'],
  'planted-fixed': ['planted-fixed.txt.xz'],
  perf: ['perf.data.gz', 'perf-kallsyms.xz'],
  'perf-script': ['perf-script.txt.gz'],
  'perf-pipe': ['perf-pipe.data.gz'],
  'perf-compressed': ['perf-compressed.data.gz'],
  pressure: ['pressure.txt.gz'],
  'lossy-pipe': ['lossy-pipe.txt.gz'],
  'lossy-overwritten': ['lossy-overwritten.txt.gz'],
};
