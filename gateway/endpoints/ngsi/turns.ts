const last = new Map<string, Promise<unknown>>();

/** Runs some work once all earlier work on any of these keys has ended, so that nothing comes between a check and its change. */
export async function inTurn<T>(keys: string[], work: () => Promise<T>): Promise<T> {
  const turn = Promise.allSettled(keys.flatMap((key) => last.get(key) ?? [])).then(work);
  for (const key of keys) last.set(key, turn);
  try {
    return await turn;
  } finally {
    for (const key of keys) if (last.get(key) === turn) last.delete(key);
  }
}
