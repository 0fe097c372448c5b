/** The input cannot be opened. The message is for the user, and names the cause and the cure. */
export class InputError extends Error {
  override readonly name = 'InputError';
}

/** The input stops making sense here. What came before still counts, and the message becomes a warning. */
export class Damage extends Error {
  override readonly name = 'Damage';
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
