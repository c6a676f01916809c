import { userInfo } from 'node:os';

/** How a log names whoever runs a command. */
export function localUser(): string {
  try {
    return `user ${userInfo().username}`;
  } catch {
    // A container may run under a number that has no name.
    return `user ${process.getuid?.()}`;
  }
}
