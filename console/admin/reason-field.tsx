import type { VNode } from 'preact';
import { TextField } from '../parts/fields.js';
import { t } from '../words/language.js';

export function ReasonField(props: { value: string; onChange: (value: string) => void }): VNode {
  return <TextField label={t('Why, for the CA’s log (optional)')} {...props} />;
}
