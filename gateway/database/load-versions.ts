import { statements } from '../../runtime/database/database.js';

/** The migration that lets a load take more rows in place. Each load that exists becomes its own first version. */
export const addLoadVersions = statements(
  'alter table loads add column contents text',
  'alter table loads add column widest_row bigint',
  `create table load_versions (
     version bigint primary key, load_id bigint not null, appended_since bigint not null, loaded_at bigint not null,
     replaced_at bigint)`,
  `insert into load_versions (version, load_id, appended_since, loaded_at, replaced_at)
     select id, id, id, case state when 'current' then changed_at else id end, case state when 'retired' then changed_at end
     from loads where state <> 'loading'`,
  `create table hidden_rows (
     id text primary key, load_id bigint not null, first_position bigint not null, last_position bigint not null,
     from_version bigint not null, to_version bigint not null)`,
  'create index hidden_rows_by_version on hidden_rows (load_id, to_version)',
);
