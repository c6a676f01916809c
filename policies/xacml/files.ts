import { inMiB } from '../../formats/sheet.js';
import { InputError, Issues } from '../../protocol/input/issues.js';
import { readSmallFile } from '../../protocol/input/small-text.js';
import type { XacmlFile } from '../../protocol/messages/basic-policy.js';
import { Engine, parsePolicy } from './engine.js';
import { XACML_LIMITS } from './limits.js';
import { decodeXml } from './xml/read.js';

export function isXacmlName(name: string): boolean {
  return /\.(?:xml|xacml)$/i.test(name);
}

/** A policy, or a request in either format. */
export function readXacmlText(path: string): string {
  return decodeXml(readSmallFile(path, XACML_LIMITS.fileBytes / 2 ** 20), path);
}

/**
 * One engine for the files that are for all types, under null, and one for each type that has its own.
 * Throws an InputError with every fault. `pathOf` is how that names a file.
 */
export function enginesOf(
  files: readonly XacmlFile[],
  pathOf = (file: string): string => file,
): Map<string | null, Engine> {
  const sizes = files.map(({ text }) => Buffer.byteLength(text));
  const { files: most, fileBytes, folderBytes } = XACML_LIMITS;
  if (
    files.length > most ||
    sizes.some((size) => size > fileBytes) ||
    sizes.reduce((sum, size) => sum + size, 0) > folderBytes
  )
    throw new InputError([
      {
        file: pathOf(files[sizes.indexOf(Math.max(...sizes))]!.file),
        message: `The limit is ${most} XACML files, of ${inMiB(fileBytes)} each and ${inMiB(folderBytes)} in all.`,
      },
    ]);
  const issues = new Issues();
  const keeping = <T>(work: () => T): T[] => {
    try {
      return [work()];
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      for (const issue of error.issues) issues.add({ ...issue, file: pathOf(issue.file) }, issue.message, issue.found);
      return [];
    }
  };
  const engines = [...new Set(files.map(({ type }) => type))].flatMap((type) => {
    const own = files.filter((one) => one.type === type);
    const documents = own.flatMap(({ file, text }) => keeping(() => parsePolicy(text, file)));
    return documents.length < own.length ? [] : keeping(() => [type, new Engine(documents)] as const);
  });
  issues.throwIfAny();
  return new Map(engines);
}
