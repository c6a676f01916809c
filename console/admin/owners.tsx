import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { asUpload, call, type Output } from '../api.js';
import { useAction, usePaging, useRoute, useSettled } from '../hooks.js';
import { Badge, Banner, Failure, Loaded, ServerText } from '../parts/feedback.js';
import { ActionButton, CheckField, FileDrop, TextField } from '../parts/fields.js';
import { Card, Confirm, Listing, Page, Pager } from '../parts/layout.js';
import { amount, moment } from '../words/formats.js';
import { t } from '../words/language.js';

type Upload = Awaited<ReturnType<typeof asUpload>>;

export function OwnersPage(): VNode {
  const [search, setSearch] = useState('');
  const filter = { search: useSettled(search) };
  const paging = usePaging<string>(filter);
  const owners = useRoute('GET /api/owners', { ...filter, after: paging.cursor });
  const [list, setList] = useState<Upload>();
  const [imported, setImported] = useState<number>();
  const reading = useAction();
  const onImported = (count: number): void => {
    setImported(count);
    owners.reload();
  };
  return (
    <Page
      title={t('Owners and consent')}
      lead={t("What the gateway enforces now. A list never overturns an owner's own No.")}
    >
      {imported !== undefined && <Banner tone="good">{t('Owners imported: {0}', imported)}</Banner>}
      <FileDrop
        label={t('Drop a consent list here, or choose a file')}
        hint={t('CSV or Excel. Nothing changes until you apply it.')}
        onFile={(file) => reading.run(() => asUpload(file).then(setList))}
      />
      <Failure error={reading.error} />
      <div class="filters">
        <TextField type="search" label={t('Id starts with')} value={search} onChange={setSearch} />
      </div>
      <Card>
        <Loaded from={owners}>
          {({ items, next }) => (
            <>
              <Listing
                label={t('Owners and consent')}
                items={items}
                empty={t('No decision is on record for such an owner.')}
                columns={[
                  [t('Owner'), ({ owner }) => <code>{owner}</code>],
                  [
                    t('Decisions'),
                    ({ answers }) =>
                      answers.map(({ type, dataId, yes, countries, until, coarse }) => (
                        <Badge tone={yes ? 'good' : 'plain'}>
                          {[
                            `${type} · ${dataId}: ${yes ? t('Yes') : t('No')}`,
                            coarse && t('Only coarsely'),
                            countries?.join(' '),
                            until && t('until {0}', moment(until)),
                          ]
                            .filter(Boolean)
                            .join(' · ')}
                        </Badge>
                      )),
                  ],
                ]}
              />
              <Pager paging={paging} next={next} />
            </>
          )}
        </Loaded>
      </Card>
      {list && (
        <ImportList
          list={list}
          types={owners.value?.types ?? []}
          onImported={onImported}
          onClose={() => setList(undefined)}
        />
      )}
    </Page>
  );
}

function ImportList({
  list,
  types,
  onImported,
  onClose,
}: {
  list: Upload;
  types: string[];
  onImported: (owners: number) => void;
  onClose: () => void;
}): VNode {
  const [type, setType] = useState(types.length === 1 ? types[0]! : '');
  const [newOwners, setNewOwners] = useState(false);
  const [tried, setTried] = useState<Output<'POST /api/consent/import'> & { type: string; newOwners: boolean }>();
  const send = (dryRun: boolean): Promise<Output<'POST /api/consent/import'>> =>
    call('POST /api/consent/import', { ...list, type, dryRun, newOwners });
  const outcome = tried?.type === type && tried.newOwners === newOwners ? tried : undefined;
  return (
    <Confirm
      title={list.name}
      verb={t('Apply')}
      ready={outcome?.errors.length === 0}
      work={() => send(false).then(({ owners }) => onImported(owners))}
      onClose={onClose}
    >
      <div class="filters">
        <TextField label={t('Application type')} value={type} onChange={setType} suggestions={types} />
        <ActionButton work={() => send(true).then((value) => setTried({ ...value, type, newOwners }))}>
          {t('Show the effect')}
        </ActionButton>
      </div>
      <CheckField
        label={t('Ids that look like known ones are new owners')}
        checked={newOwners}
        onChange={setNewOwners}
      />
      {outcome?.warnings.map((message) => (
        <Banner tone="warn">
          <ServerText message={message} />
        </Banner>
      ))}
      {outcome && outcome.errors.length > 0 && (
        <>
          <Banner tone="bad">{t('Errors to mend first: {0}', outcome.errors.length)}</Banner>
          <Listing
            label={t('Errors')}
            items={outcome.errors.slice(0, 100)}
            empty=""
            columns={[
              [
                t('Place'),
                ({ row, column }) => row && (column ? t('Row {0}, column {1}', row, column) : t('Row {0}', row)),
              ],
              [t('Says'), ({ found }) => <code>{found}</code>],
              [t('What'), ({ message }) => <ServerText message={message} />],
            ]}
          />
        </>
      )}
      {outcome?.errors.length === 0 && (
        <Listing
          label={t('Effect of this change')}
          items={outcome.effects}
          empty={t('Nobody gains or loses anything.')}
          columns={[
            [t('Data'), ({ dataId }) => dataId],
            [t('Owners who begin to share'), ({ gained }) => amount(gained), true],
            [t('Owners who stop'), ({ lost }) => amount(lost), true],
            [t('Own No stands'), ({ ownNoKept }) => amount(ownNoKept), true],
          ]}
        />
      )}
    </Confirm>
  );
}
