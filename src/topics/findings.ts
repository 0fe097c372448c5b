export { allFindings, findingsOf } from '.';
