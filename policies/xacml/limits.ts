/** docs/xacml.md states these. */
export const XACML_LIMITS = {
  fileBytes: 4 * 2 ** 20,
  /** Of one folder's files together. Signed, they must still fit a basic policy. */
  folderBytes: 6 * 2 ** 20,
  files: 200,
  requestBytes: 2 ** 20,
  /** Of elements; of expressions, through their variables; and of policies, through their references. */
  depth: 100,
  patternLength: 1000,
  /** With repeats written out. */
  patternInstructions: 5000,
  /** Characters of a text that a function makes. */
  textLength: 2 ** 20,
  integerDigits: 400,
  /** A step is about one function call. */
  decisionSteps: 2_000_000,
  loadSteps: 20_000_000,
} as const;
