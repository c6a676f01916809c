/** Resolves on SIGTERM or Ctrl-C, and in a process that `up` started, when `up` itself is gone. */
export function stopRequested(): Promise<undefined> {
  return new Promise((resolve) => {
    const stop = (): void => resolve(undefined);
    process.on('SIGTERM', stop).on('SIGINT', stop);
    if (!process.send) return;
    if (!process.connected) stop();
    process.once('disconnect', stop).channel?.unref();
  });
}
