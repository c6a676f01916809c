import { X509Certificate } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { createSecureContext, type SecureContextOptions, type SecureVersion } from 'node:tls';
import { codeOf, messageOf } from '../../../protocol/errors.js';
import { ConnectionRefusal } from './split.js';
import type { TlsMaterial } from './tls-parameters.js';

/** Reads the files that a URL names for TLS, and checks that they fit together. */
export function loadTls(material: TlsMaterial, home: string): SecureContextOptions {
  const read = (given: string | undefined, parameter: string): Buffer | undefined => {
    if (given === undefined) return undefined;
    if (given.includes('-----BEGIN ')) return Buffer.from(given);
    try {
      return readFileSync(locate(given, home));
    } catch (error) {
      throw new ConnectionRefusal(
        `The file of ${parameter} cannot be read (${codeOf(error)}). Check its path and mode`,
      );
    }
  };
  const ca = material.ca === 'system' ? undefined : read(material.ca, 'sslrootcert');
  const cert = read(material.cert, 'sslcert');
  const options = {
    ca: ca && asPem(ca, 'sslrootcert'),
    cert: cert && asPem(cert, 'sslcert'),
    // One file may hold both a certificate and its key.
    key: read(material.key, 'sslkey') ?? cert,
    // Node reads only the first list of a text.
    crl: read(material.crl, 'sslcrl')
      ?.toString()
      .split(/(?<=-----END X509 CRL-----)\s*(?=-)/),
    passphrase: material.passphrase,
    ciphers: material.ciphers,
    minVersion: versionOf(material.minVersion),
    maxVersion: versionOf(material.maxVersion),
  };
  try {
    createSecureContext(options);
  } catch (error) {
    throw new ConnectionRefusal(
      `TLS cannot be set up (${codeOf(error) ?? messageOf(error)}). Check that sslcert and sslkey are a pair in PEM, and any sslpassword, sslcrl, ciphers and versions`,
    );
  }
  return options;
}

function versionOf(written: string | undefined): SecureVersion | undefined {
  return written?.replace(/^tlsv/i, 'TLSv') as SecureVersion | undefined;
}

/** A relative path starts in the home or, if no such file is there, in the working folder. */
export function locate(path: string, home: string): string {
  return existsSync(resolve(home, path)) ? resolve(home, path) : path;
}

/** Node passes over a CA file that it cannot read, and would then blame the server. */
function asPem(bytes: Buffer, parameter: string): string {
  try {
    const first = new X509Certificate(bytes);
    return bytes.includes('-----BEGIN ') ? bytes.toString() : first.toString();
  } catch {
    throw new ConnectionRefusal(`The file of ${parameter} holds no certificate in PEM or DER`);
  }
}

/** By a driver's message, since mysql2 gives every failure of TLS the same code. */
const CURES: [RegExp, string][] = [
  [/does not support (?:SSL|secure)/, 'Switch TLS on at the server, or write sslmode=disable to accept clear text'],
  [/does not match certificate/, 'The host is always checked: use a name that the certificate lists, or replace it'],
  [
    /self.signed certificate|unable to (?:verify|get (?:local )?issuer)|certificate signature failure/,
    "The certificate is always verified: name its CA's file with sslrootcert=FILE",
  ],
  [/certificate (?:has expired|is not yet valid|revoked)/, "Replace the server's certificate, or check this clock"],
  [/\bCRL\b/, 'Give a current list of each CA in sslcrl'],
  [
    /alert.*(?:certificate|unknown ca)|valid client certificate/,
    'Give a certificate that it accepts in sslcert and sslkey',
  ],
  [/before secure TLS connection/, 'Check that the server offers TLS; sslnegotiation=direct needs PostgreSQL 17'],
  [/SSL routines/, 'Check that the server offers TLS 1.2 or later, with the versions and ciphers that the URL allows'],
  [/no encryption$|SSL off$|^SSL required|insecure transport/, 'If the server demands TLS, add sslmode=verify-full'],
];

/** Adds the cure to a failure to connect, where TLS is its cause. Any other error is returned as it is. */
export function explainTlsFailure(error: unknown): unknown {
  const message = messageOf(error).trim();
  const cure = error instanceof ConnectionRefusal ? undefined : CURES.find(([cause]) => cause.test(message))?.[1];
  return cure ? new ConnectionRefusal(`No verified TLS connection was made: ${message}. ${cure}`) : error;
}
