import { type Static, Type } from '@sinclair/typebox';
import { TABLE_KINDS } from '../messages/basic-policy.js';
import { Between, Flow, KINDS, LogSearch } from './oversight.js';
import { choice, Count, Flag, Nothing, nullable, type Route, takes, Text, Texts, Time, Words } from './route.js';

const Gateway = Type.Optional(Type.String({ maxLength: 64, description: "At a CA, one of its country's gateways." }));
const AsOf = { gateway: Gateway, at: Type.Optional(Time) };

const Cell = Type.Object({ access: nullable(Text), privacy: Flag, cache: nullable(Text), spoken: Flag });
const Matrix = Type.Object({
  at: Time,
  versions: Type.Object({ national: nullable(Count), local: nullable(Count) }),
  types: Type.Array(Text, { description: '`*` stands for the types without tables of their own.' }),
  type: Text,
  dataIds: Texts,
  rows: Type.Array(Type.Object({ label: Text, countries: Texts, cells: Type.Array(Cell) })),
});
export type Matrix = Static<typeof Matrix>;

const Missing = Type.Array(Type.Object({ gateway: Text, reason: Text }), {
  description: 'The gateways that did not answer.',
});
const Flows = Type.Object({
  flows: Type.Array(Type.Object({ ...Flow.properties, gateway: Text, from: Text })),
  missing: Missing,
});
export type Flows = Static<typeof Flows>;

const LogState = Type.Object({
  gateway: Text,
  state: choice(['verified', 'not-countersigned', 'mismatch', 'unreachable']),
  entries: nullable(Count),
  onHold: Flag,
  countersigned: nullable(Type.Object({ size: Count, at: Time, signed: Text })),
  breaks: Type.Array(Type.Object({ size: Count, at: Time, reason: Text })),
});
export type LogState = Static<typeof LogState>;

const access = { roles: ['regulator', 'admin'], scope: 'reports' } as const;

export const REPORT_ROUTES = {
  'GET /api/gateways': { ...access, summary: 'The gateways that this console covers', input: Nothing, output: Texts },
  'GET /api/matrix': {
    ...access,
    summary: 'Destination country by data ID for one application type, as the tables stood at a time',
    input: takes({ ...AsOf, type: Type.Optional(Words) }),
    output: Matrix,
  },
  'GET /api/matrix/cell': {
    ...access,
    summary: 'Every row that speaks to one cell, and which win',
    input: takes({ ...AsOf, type: Words, country: Words, dataId: Words }),
    output: Type.Array(
      Type.Object({
        table: choice(TABLE_KINDS),
        folder: Text,
        file: Text,
        row: Count,
        rule: Text,
        says: Text,
        wins: Flag,
      }),
    ),
  },
  'GET /api/flows': {
    ...access,
    summary: 'What left for which country, counted by the hour',
    input: takes({ gateway: Gateway, ...Between }),
    output: Flows,
  },
  'GET /api/log': {
    ...access,
    summary: "Search one gateway's audit log, the newest first. A long search stops early, with `next`",
    input: takes({ gateway: Gateway, ...LogSearch }),
    output: Type.Object({
      items: Type.Array(
        Type.Object({
          entry: Type.Unsafe<{ index: number; at: string; kind: (typeof KINDS)[number] } & Record<string, unknown>>({
            type: 'object',
          }),
          check: choice(['proved', 'not-countersigned', 'failed']),
        }),
      ),
      next: nullable(Count),
    }),
  },
  'GET /api/log/state': {
    ...access,
    summary: 'Whether each log extends what the CA has countersigned',
    input: Nothing,
    output: Type.Array(LogState),
  },
  'GET /api/report.xlsx': {
    ...access,
    summary: 'The matrices with their reasons, the flows and the state of the logs, as a workbook',
    input: takes({ ...AsOf, ...Between }),
    output: 'application/vnd.openxmlformats-officedocument.spreadsheetml.sheet',
  },
} as const satisfies Record<string, Route>;
