export { type TableId, TABLES } from '.';
