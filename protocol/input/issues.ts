import { codeOf, messageOf, quote, SekishoError } from '../errors.js';

export interface Place {
  file: string;
  /** In a table, as a spreadsheet counts: the first row is 1. */
  row?: number;
  /** In a file that is no table. */
  line?: number;
  column?: number;
  /** The column's header, where it has one. */
  header?: string;
}

/** One thing wrong with a file. */
export interface Issue extends Place {
  message: string;
  /** The text that stands there. It is kept apart from `message` because it may be personal, and logs omit it. */
  found?: string;
}

const MAX_ISSUES = 1000;

/** A file that cannot be used, with everything that was found wrong in it. */
export class InputError extends SekishoError {
  override readonly name: string = 'InputError';

  constructor(
    readonly issues: readonly Issue[],
    readonly omitted = 0,
  ) {
    super('input-invalid', describeIssues(issues, omitted));
  }

  /** The same message without the text of any cell. */
  get redacted(): string {
    return describeIssues(
      this.issues.map((issue) => ({ ...issue, found: undefined })),
      this.omitted,
    );
  }
}

/** Gathers issues, so that one run reports them all. */
export class Issues {
  readonly #issues = new Map<string, Issue>();
  #omitted = 0;

  /** Two parties may share a file, so the same issue can be found twice. It is kept once. */
  add(place: Place, message: string, found?: string): void {
    const issue = { ...place, message, found };
    if (this.#issues.size < MAX_ISSUES) this.#issues.set(describeIssue(issue), issue);
    else this.#omitted++;
  }

  /** Runs a step, keeping the issues of an InputError that it throws. */
  async gather<T>(step: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await step();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      for (const issue of error.issues) this.add(issue, issue.message, issue.found);
      this.#omitted += error.omitted;
      return undefined;
    }
  }

  throwIfAny(): void {
    if (this.#issues.size > 0) throw new InputError([...this.#issues.values()], this.#omitted);
  }
}

function describePlace({ file, row, line, column, header }: Place): string {
  return [
    file,
    row !== undefined && `row ${row}`,
    line !== undefined && `line ${line}`,
    column === undefined ? header && `key ${quote(header)}` : `column ${column}${header ? ` (${header})` : ''}`,
  ]
    .filter(Boolean)
    .join(', ');
}

export function describeIssue(issue: Issue): string {
  return `${describePlace(issue)}: ${issue.found === undefined ? '' : `${quote(issue.found)}: `}${issue.message}`;
}

function describeIssues(issues: readonly Issue[], omitted: number): string {
  return [...issues.map(describeIssue), ...(omitted > 0 ? [`… and ${omitted} more.`] : [])].join('\n');
}

const FILE_FAULTS: Record<string, string> = {
  ENOENT: 'There is no such file or folder.',
  EACCES: 'Permission was denied.',
  EISDIR: 'This is a folder, where a file was expected.',
  ENOTDIR: 'This is a file, or lies under one, where a folder was expected.',
  EEXIST: 'A file of this name exists already.',
};

export function fileError(file: string, cause: unknown): InputError {
  return new InputError([{ file, message: FILE_FAULTS[codeOf(cause) ?? ''] ?? messageOf(cause) }]);
}
