import { Counter } from '../schema/store';
import { addF64 } from '../shared/bytes';

const counters = memory.data(Counter.Count << 3, 8);

export function count(counter: Counter, amount: f64): void {
  addF64(counters + (counter << 3), amount);
}

export function counted(counter: Counter): f64 {
  return load<f64>(counters + (counter << 3));
}

export function setCounter(counter: Counter, value: f64): void {
  store<f64>(counters + (counter << 3), value);
}

export function countersAddress(): usize {
  return counters;
}
