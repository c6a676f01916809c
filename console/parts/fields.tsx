import type { ComponentChildren, VNode } from 'preact';
import { useId, useState } from 'preact/hooks';
import { useAction } from '../hooks.js';
import { t } from '../words/language.js';
import { Failure } from './feedback.js';

interface FieldProps {
  label: string;
  value: string;
  onChange: (value: string) => void;
}

export function TextField({
  label,
  value,
  onChange,
  type = 'text',
  suggestions,
  example,
}: FieldProps & {
  example?: string;
  type?: 'text' | 'search' | 'date' | 'datetime-local';
  suggestions?: string[];
}): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <input
        id={id}
        type={type}
        value={value}
        list={suggestions && `${id}-list`}
        autocomplete="off"
        placeholder={example && t('e.g. {0}', example)}
        max={{ date: '9999-12-30', 'datetime-local': '9999-12-30T00:00', text: undefined, search: undefined }[type]}
        onInput={(event) => onChange(event.currentTarget.value)}
      />
      {suggestions && (
        <datalist id={`${id}-list`}>
          {suggestions.map((text) => (
            <option value={text} />
          ))}
        </datalist>
      )}
    </div>
  );
}

export function SelectField({
  label,
  value,
  onChange,
  options,
}: FieldProps & { options: [value: string, text: string][] }): VNode {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <select id={id} value={value} onChange={(event) => onChange(event.currentTarget.value)}>
        {options.map(([key, text]) => (
          <option value={key}>{text}</option>
        ))}
      </select>
    </div>
  );
}

export function CheckField({
  label,
  checked,
  onChange,
}: {
  label: string;
  checked: boolean;
  onChange: (checked: boolean) => void;
}): VNode {
  return (
    <label class="check">
      <input type="checkbox" checked={checked} onChange={(event) => onChange(event.currentTarget.checked)} /> {label}
    </label>
  );
}

/** Takes a file by dropping, by clicking or from the keyboard. */
export function FileDrop({
  label,
  hint,
  accept = '.csv,.tsv,.txt,.xlsx',
  onFile,
}: {
  accept?: string;
  label: string;
  hint: string;
  onFile: (file: File) => void;
}): VNode {
  const [over, setOver] = useState(false);
  const [several, setSeveral] = useState(false);
  const take = (files: FileList | null | undefined): void => {
    setSeveral((files?.length ?? 0) > 1);
    if (files?.length === 1) onFile(files[0]!);
  };
  const hover = (now: boolean) => (event: DragEvent) => {
    event.preventDefault();
    setOver(now);
    if (event.type === 'drop') take(event.dataTransfer?.files);
  };
  return (
    <label
      class={over ? 'drop over' : 'drop'}
      onDragOver={hover(true)}
      onDragLeave={hover(false)}
      onDrop={hover(false)}
    >
      <input
        type="file"
        class="unseen"
        accept={accept}
        onChange={({ currentTarget: input }) => {
          take(input.files);
          input.value = '';
        }}
      />
      <strong>{label}</strong>{' '}
      <span role="status">{several ? t('Nothing was taken. Drop one file at a time.') : hint}</span>
    </label>
  );
}

/** A button that fetches or does something, and shows beside itself why that failed. */
export function ActionButton({
  work,
  kind,
  children,
}: {
  work: () => Promise<unknown>;
  kind?: string;
  children: ComponentChildren;
}): VNode {
  const action = useAction();
  return (
    <>
      <button type="button" class={kind} aria-busy={action.busy} onClick={() => action.run(work)}>
        {children}
      </button>
      <Failure error={action.error} />
    </>
  );
}
