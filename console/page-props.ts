import type { ConsoleSession } from '../protocol/console/session-routes.js';

export interface PageProps {
  party: ConsoleSession['party'];
  subject: string;
  features: string[];
}
