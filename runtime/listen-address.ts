import { closed } from '../protocol/input/schema.js';

export interface Listen {
  host: string;
  port: number;
}

export const LISTEN_SCHEMA = closed({
  host: { type: 'string', minLength: 1 },
  port: { type: 'integer', minimum: 1, maximum: 65535 },
});
