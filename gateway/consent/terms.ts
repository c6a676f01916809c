import { closed, mapOf, Schema } from '../../protocol/input/schema.js';
import type { Model } from '../../protocol/model.js';
import { IDENTIFIER, lookUp } from '../../protocol/names.js';
import type { AuditContext } from '../audit/log.js';
import type { HasConfig } from '../database/context.js';
import type { HasOwnerColumns } from './known-owners.js';

/** Who answers for the data. */
export interface Controller {
  name: string;
  contact: string;
  address: Record<string, string>;
  email: string;
  phone: string;
}

/** What owners are told before they decide. */
export interface Notice {
  version: string;
  url: string;
  language: string;
  /** By application type. */
  purposes?: Record<string, string>;
  /** What each data ID is, in plain words. */
  data?: Record<string, string>;
  /** The same for fields. */
  fields?: Record<string, string>;
  /** The special category, such as Health, by data ID. */
  sensitive?: Record<string, string>;
  retention?: string;
  withdrawal?: string;
  /** The same notice in other languages. */
  translations?: Record<
    string,
    Partial<Pick<Notice, 'url' | 'purposes' | 'data' | 'fields' | 'retention' | 'withdrawal'>>
  >;
}

export interface ConsentSettings {
  controller?: Controller;
  notice?: Notice;
}

/** How one decision, or one list, was obtained. What is left out is as the configured notice has it. */
export interface Circumstances {
  notice?: string;
  language?: string;
  method?: string;
}

/** All that stood behind a decision when it was made. Null is what nobody stated. */
export interface ConsentTerms {
  version: string | null;
  language: string | null;
  method: string;
  controller: Controller | null;
  /** Null also where the decision was made under another version than the configured one. */
  notice: Notice | null;
}

const WORDS = { type: 'string', minLength: 1, maxLength: 500 } as const;
const LANGUAGE = {
  type: 'string',
  pattern: '^[A-Za-z]{2,3}(?:-[A-Za-z0-9]{1,8}){0,4}$',
  description: 'a language tag such as en or ja',
} as const;

const WORDING = {
  purposes: mapOf(IDENTIFIER, WORDS),
  data: mapOf(IDENTIFIER, WORDS),
  fields: mapOf(IDENTIFIER, WORDS),
  retention: WORDS,
  withdrawal: WORDS,
};
const LINK = { ...WORDS, pattern: '^https?://', description: 'an https:// address' };

export const CONSENT_SETTINGS = {
  controller: closed({ name: WORDS, contact: WORDS, address: mapOf(WORDS, WORDS), email: WORDS, phone: WORDS }),
  notice: closed(
    { version: WORDS, url: LINK, language: LANGUAGE },
    {
      ...WORDING,
      sensitive: mapOf(IDENTIFIER, WORDS),
      translations: mapOf(LANGUAGE, closed({}, { ...WORDING, url: LINK })),
    },
  ),
};

/** The notice as a reader of this language is shown it. */
export function noticeIn(notice: Notice | undefined, language = ''): Notice | undefined {
  return notice && { ...notice, ...lookUp(notice.translations ?? {}, language), translations: undefined };
}

const circumstancesSchema = new Schema<Circumstances>(
  'decision',
  closed({}, { notice: WORDS, language: LANGUAGE, method: WORDS }),
);

export function consentTermsOf(
  { controller, notice }: ConsentSettings,
  given: Circumstances,
  usualMethod: string,
): ConsentTerms {
  circumstancesSchema.check({ notice: given.notice, language: given.language, method: given.method }, 'input-invalid');
  const version = given.notice ?? notice?.version ?? null;
  return {
    version,
    language: given.language ?? notice?.language ?? null,
    method: given.method ?? usualMethod,
    controller: controller ?? null,
    notice: notice?.version === version ? noticeIn(notice, given.language)! : null,
  };
}

/** What a change of consent needs. */
export type ConsentContext = AuditContext & HasOwnerColumns & HasConfig<ConsentSettings & { model: Model }>;
