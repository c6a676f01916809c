import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Command } from 'commander';
import { Engine, parsePolicy } from '../../policies/xacml/engine.js';
import { isXacmlName, readXacmlText } from '../../policies/xacml/files.js';
import { XACML_LIMITS } from '../../policies/xacml/limits.js';
import { exchange } from '../../policies/xacml/messages/exchange.js';
import { citeOrigin, plainDecision } from '../../policies/xacml/outcome.js';
import { parseXml, XmlElement } from '../../policies/xacml/xml/read.js';
import { fileError, InputError } from '../../protocol/input/issues.js';
import { atOption } from '../options.js';
import { note, stream } from '../output/print.js';

interface Options {
  policy: string;
  policies?: string;
  request: string;
  at?: number;
  explain?: boolean;
}

export function register(program: Command): void {
  program
    .command('xacml')
    .description('work with XACML 3.0 policies')
    .command('eval')
    .description("decide a request, and print the response in the request's format")
    .requiredOption('--policy <file>', 'the policy or policy set to begin with')
    .option('--policies <folder>', 'the files to which it refers')
    .requiredOption('--request <file>', 'in XML, or in the JSON Profile')
    .addOption(atOption())
    .option('--explain', 'say on standard error what decided')
    .action(async ({ policy, policies, request, at = Date.now(), explain }: Options) => {
      const root = parsePolicy(readXacmlText(policy), policy);
      const engine = new Engine([root, ...(policies === undefined ? [] : policiesIn(policies, policy))], root);
      const { result, response } = exchange(engine, readXacmlText(request), request, at);
      await stream(response);
      if (explain) note(`${plainDecision(result)}${result.by.map((origin) => `, by ${citeOrigin(origin)}`).join('')}.`);
    });
}

/** Requests and responses may lie beside them, and so may the first policy or a copy of it. */
function policiesIn(folder: string, first: string): XmlElement[] {
  let names: string[];
  try {
    names = readdirSync(folder).filter(isXacmlName).sort();
  } catch (cause) {
    throw fileError(folder, cause);
  }
  if (names.length > XACML_LIMITS.files)
    throw new InputError([
      { file: folder, message: `It has more than the limit of ${XACML_LIMITS.files} XACML files.` },
    ]);
  const own = readXacmlText(first);
  return names.flatMap((name) => {
    const path = join(folder, name);
    const text = readXacmlText(path);
    return text === own || /^Re(?:quest|sponse)$/.test(parseXml(text, path).name) ? [] : parsePolicy(text, path);
  });
}
