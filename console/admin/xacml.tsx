import type { VNode } from 'preact';
import type { XacmlFile } from '../../protocol/messages/basic-policy.js';
import { asUpload, call, save } from '../api.js';
import { useAction } from '../hooks.js';
import type { PageProps } from '../page-props.js';
import { Banner, Failure, ServerText } from '../parts/feedback.js';
import { FileDrop } from '../parts/fields.js';
import { Card, Listing } from '../parts/layout.js';
import { t } from '../words/language.js';
import { DraftCard, type EditorProps, PolicyPage, useDraft } from './draft.js';
import { TryRequest } from './xacml-request.js';

export function XacmlPage({ party }: PageProps): VNode {
  return (
    <PolicyPage
      party={party}
      title="XACML"
      lead={t('Where there are XACML files, a request also needs their Permit.')}
      editor={Editor}
    />
  );
}

function Editor(props: EditorProps): VNode {
  const { stored } = props;
  const draft = useDraft('xacml', props);
  const upload = useAction();
  const { items: files, errors } = draft;
  const add = async (chosen: File): Promise<void> => {
    const { text } = await call('POST /api/policy/xacml/read', await asUpload(chosen));
    const isIt = ({ file, type }: XacmlFile): boolean => type === null && file.split('/').at(-1) === chosen.name;
    draft.change(
      files.some(isIt)
        ? files.map((one) => (isIt(one) ? { ...one, text } : one))
        : [...files, { file: chosen.name, type: null, text }],
    );
  };
  return (
    <>
      <FileDrop
        label={t('Drop an XACML file here, or choose one')}
        hint={t('It replaces a file of the same name. Nothing changes until you apply it.')}
        accept=".xml,.xacml"
        onFile={(file) => upload.run(() => add(file))}
      />
      <Failure error={upload.error} />
      <Card title={t('Files')}>
        <Listing
          label={t('Files')}
          items={files}
          empty={t('There is no XACML file. The tables and rules decide alone.')}
          columns={[
            [
              t('File'),
              ({ file, text }) => (
                <>
                  <button
                    class="link"
                    onClick={() =>
                      save(
                        new Blob([text.replace(/^(<\?xml[^>]*encoding=["'])[^"']*/, '$1UTF-8')]),
                        file.split('/').at(-1)!,
                      )
                    }
                  >
                    {file}
                  </button>
                  {errors
                    .filter((error) => error.file === file)
                    .slice(0, 20)
                    .map(({ row, column, found, message }) => (
                      <Banner tone="bad">
                        {row !== undefined && `${t('Line {0}, column {1}', row, column ?? 1)}: `}
                        {found && <code>{found}</code>} <ServerText message={message} />
                      </Banner>
                    ))}
                </>
              ),
            ],
            [t('Who'), ({ type }) => type ?? t('Everyone')],
            [
              t('Action'),
              (one) => (
                <button
                  aria-label={`${t('Remove')} ${one.file}`}
                  onClick={() => draft.change(files.filter((other) => other !== one))}
                >
                  {t('Remove')}
                </button>
              ),
            ],
          ]}
        />
      </Card>
      <DraftCard draft={draft} atCa={props.atCa} />
      {files.length > 0 && <TryRequest files={files} dataId={stored.dataIds[0] ?? 'activity'} />}
    </>
  );
}
