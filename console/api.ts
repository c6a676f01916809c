import type { CA_ROUTES } from '../protocol/console/ca-routes.js';
import type { GATEWAY_ROUTES } from '../protocol/console/gateway-routes.js';
import type { PERSONAL_ROUTES } from '../protocol/console/personal-routes.js';
import type { POLICY_ROUTES } from '../protocol/console/policy-routes.js';
import type { REPORT_ROUTES } from '../protocol/console/report-routes.js';
import type { InputOf, OutputOf } from '../protocol/console/route.js';
import type { SESSION_ROUTES } from '../protocol/console/session-routes.js';

type Routes = typeof SESSION_ROUTES &
  typeof POLICY_ROUTES &
  typeof REPORT_ROUTES &
  typeof GATEWAY_ROUTES &
  typeof CA_ROUTES &
  typeof PERSONAL_ROUTES;
export type RouteName = keyof Routes;
type Inputs = { [Name in RouteName]: InputOf<Routes[Name]> };
type Outputs = { [Name in RouteName]: OutputOf<Routes[Name]> };
export type Input<Name extends RouteName> = Inputs[Name];
export type Output<Name extends RouteName> = Outputs[Name];

const UPLOAD_BYTES = 8 * 2 ** 20;

/** A route's problem document, or the lack of any answer. */
export class Refusal extends Error {
  constructor(
    readonly code: string,
    detail: string,
  ) {
    super(detail);
  }
}

export function call<Name extends RouteName>(name: Name, input: Input<Name>): Promise<Output<Name>> {
  return send(name, input).then((response) => response.json() as never);
}

export async function download<Name extends RouteName>(
  name: Name,
  input: Input<Name>,
  fileName: string,
): Promise<void> {
  save(await (await send(name, input)).blob(), fileName);
}

export function save(contents: Blob | string, fileName: string): void {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(new Blob([contents]));
  link.download = fileName;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

export async function asUpload(file: File): Promise<{ name: string; contents: string }> {
  if (file.size > UPLOAD_BYTES) throw new Refusal('message-too-large', '');
  const reader = new FileReader();
  await new Promise((resolve, reject) => {
    reader.onload = resolve;
    reader.onerror = () => reject(new Refusal('input-invalid', String(reader.error?.message)));
    reader.readAsDataURL(file);
  });
  return { name: file.name, contents: (reader.result as string).split(',')[1] ?? '' };
}

async function send(name: string, input: unknown): Promise<Response> {
  const [method, path] = name.split(' ') as [string, string];
  const given = Object.entries(input as object).filter(([, value]) => value !== undefined && value !== '');
  const headers = { 'sekisho-role': location.hash.split('/')[1] ?? '', 'content-type': 'application/json' };
  const request =
    method === 'GET'
      ? fetch(`${path}?${new URLSearchParams(given as string[][]).toString()}`, { headers })
      : fetch(path, { method, headers, body: JSON.stringify(input) });
  const response = await request.catch(() => Promise.reject(new Refusal('offline', '')));
  if (response.ok) return response;
  const { code = 'offline', detail = '' } = (await response.json().catch(() => ({}))) as {
    code?: string;
    detail?: string;
  };
  if (code === 'not-signed-in') dispatchEvent(new Event('signed-out'));
  throw new Refusal(code, detail);
}
