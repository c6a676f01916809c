import { SekishoError } from '../errors.js';
import { closed, extensible, Schema, TEXT, TIME } from '../input/schema.js';
import { RANDOM_ID } from '../messages/fields.js';
import { SignedMessage } from '../messages/signed.js';
import { COUNTRY, HTTPS_URL, IDENTIFIER, PARTY_NAME } from '../names.js';

export const DEVICE_ID = {
  type: 'string',
  pattern: '^[A-Za-z0-9][A-Za-z0-9_.-]{0,23}$',
  description: 'up to 24 letters, digits, "_", "." or "-"',
} as const;

/** The name on a device's certificate. No gateway can have another's devices certified. */
export function deviceName(id: string, gateway: string): string {
  return `${id}@${gateway}`;
}

/** All that a new device needs: where its gateway is, the anchor to expect there, and the secret that works once. */
export interface EnrolmentCode {
  url: string;
  anchor: string;
  secret: string;
}

export function formatEnrolmentCode({ url, anchor, secret }: EnrolmentCode): string {
  return `${new URL(url).origin}/#${Buffer.from(anchor, 'hex').toString('base64url')}.${secret}`;
}

export function parseEnrolmentCode(text: string): EnrolmentCode {
  const [, url, anchor = '', secret = ''] = /^(https:\/\/[^/\s]+)\/#([\w-]{43})\.([\w-]{32})$/.exec(text.trim()) ?? [];
  if (!url)
    throw new SekishoError(
      'input-invalid',
      'This is not an enrolment code. One begins with https://, and must be copied whole.',
    );
  return { url, anchor: Buffer.from(anchor, 'base64url').toString('hex'), secret };
}

/** What a gateway tells anyone, so that a device can name its certificate. The device checks the anchor against its code. */
export const welcomeSchema = new Schema<{ gateway: string; country: string; anchor: string; ca: string }>(
  "gateway's answer",
  extensible({ gateway: PARTY_NAME, country: COUNTRY, anchor: TEXT, ca: HTTPS_URL }),
);

export const enrolmentSchema = new Schema<{ secret: string; csr: string }>(
  'enrolment',
  closed({ secret: RANDOM_ID, csr: { ...TEXT, maxLength: 8192 } }),
);

export interface Enrolled {
  id: string;
  certificate: string;
  coap?: string;
}

export const enrolledSchema = new Schema<Enrolled>(
  "gateway's answer",
  extensible({ id: DEVICE_ID, certificate: TEXT }, { coap: TEXT }),
);

/** A gateway's word to its CA that this key is that of one of its devices. */
export const deviceVoucher = new SignedMessage(
  'sekisho-device+jwt',
  new Schema<{ id: string; type: string; csr: string; at: string }>(
    'device voucher',
    closed({ id: DEVICE_ID, type: IDENTIFIER, csr: TEXT, at: TIME }),
  ),
);
