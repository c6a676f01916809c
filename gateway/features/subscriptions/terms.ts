import { closed, listOf, Schema, TEXT, TIME } from '../../../protocol/input/schema.js';
import { NGSI_NAME } from '../../sources/ngsi/entity.js';

/** A subscription as its caller wrote it. */
export interface SubscriptionTerms {
  description?: string;
  subject: {
    entities: { id?: string; idPattern?: string; type?: string; typePattern?: string }[];
    condition?: { attrs?: string[]; expression?: { q?: string; mq?: string } };
  };
  notification: {
    http: { url: string };
    attrs?: string[];
    exceptAttrs?: string[];
    attrsFormat?: string;
    metadata?: string[];
  };
  expires?: string;
  status?: 'active' | 'inactive';
  /** In seconds. */
  throttling?: number;
}

const NAMES = listOf({ ...TEXT, pattern: NGSI_NAME.source, description: "an attribute's name" }, 200);

const SHORT = { ...TEXT, maxLength: 2000 };

export const termsSchema = new Schema<SubscriptionTerms>(
  'subscription',
  closed(
    {
      subject: closed(
        {
          entities: {
            ...listOf(closed({}, { id: SHORT, idPattern: SHORT, type: SHORT, typePattern: SHORT }), 100),
            minItems: 1,
          },
        },
        { condition: closed({}, { attrs: NAMES, expression: closed({}, { q: SHORT, mq: SHORT }) }) },
      ),
      notification: closed(
        { http: closed({ url: SHORT }) },
        {
          attrs: NAMES,
          exceptAttrs: NAMES,
          attrsFormat: { enum: ['normalized', 'keyValues', 'values'] },
          metadata: NAMES,
        },
      ),
    },
    {
      description: { ...TEXT, maxLength: 1024 },
      expires: TIME,
      status: { enum: ['active', 'inactive'] },
      throttling: { type: 'number', minimum: 0 },
    },
  ),
);
