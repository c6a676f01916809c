import { actorOf, type Principal } from '../../protocol/console/access.js';
import { type Grid, POLICY_ROUTES, type Preview } from '../../protocol/console/policy-routes.js';
import { type Handlers, pageOf } from '../../protocol/console/route.js';
import { SekishoError } from '../../protocol/errors.js';
import { describeIssue, InputError } from '../../protocol/input/issues.js';
import { fold } from '../../protocol/names.js';
import { type Clock, formatTime } from '../../protocol/time.js';
import { faultOf, withUploaded } from '../files/uploaded.js';
import type { PolicyHolder } from '../holder.js';
import type { PolicyFolder } from '../tables/folder.js';
import { changesBetweenFolders } from '../tools/diff.js';
import { warningsAbout } from '../tools/warnings.js';
import { gridsIn, gridsOf, readGrids } from './grids.js';

const CHANGES_SHOWN = 500;

/** The routes by which an admin edits tables, alike at a CA and at a gateway. */
export function policyHandlers(
  holderFor: (caller: Principal) => Promise<PolicyHolder>,
  clock: Clock,
): Handlers<typeof POLICY_ROUTES> {
  const inForce = async (holder: PolicyHolder): Promise<number> => (await holder.history())[0]?.version ?? 0;
  return {
    async 'GET /api/policy'({ version }, caller) {
      const holder = await holderFor(caller);
      return {
        inForce: await inForce(holder),
        dataIds: holder.dataIds ?? [],
        tables: gridsOf(await holder.own(version)),
      };
    },
    'POST /api/policy/read': (upload) =>
      withUploaded(upload, async (file) => ({ tables: await gridsIn(file, upload.name) })).catch(asRefusal),
    'POST /api/policy/preview': async ({ tables }, caller) => preview(await holderFor(caller), tables, clock()),
    async 'POST /api/policy'({ tables, basedOn }, caller) {
      const holder = await holderFor(caller);
      return holder.save(await readGrids(tables, holder).catch(asRefusal), `console, by ${actorOf(caller)}`, basedOn);
    },
    async 'GET /api/policy/history'({ search = '', offset }, caller) {
      const history = await (await holderFor(caller)).history();
      const found = history.filter(({ version, origin }) => fold(`${version} ${origin}`).includes(fold(search)));
      return {
        inForce: history[0]?.version ?? 0,
        ...pageOf(
          found.map((one) => ({ ...one, loadedAt: formatTime(one.loadedAt) })),
          offset,
        ),
      };
    },
    'POST /api/policy/rollback': async ({ version, basedOn }, caller) =>
      (await holderFor(caller)).rollBack(version, basedOn),
  };
}

async function preview(holder: PolicyHolder, grids: Grid[], at: number): Promise<Preview> {
  let after: PolicyFolder;
  try {
    after = await readGrids(grids, holder);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return {
      errors: error.issues.map((issue) => ({ ...faultOf(issue), table: Number(issue.file) })),
      warnings: [],
      changes: [],
      changeCount: 0,
    };
  }
  const { dataIds } = holder;
  const [beneath, before] = [await holder.beneath(), await holder.own()];
  const changes = changesBetweenFolders(beneath, before, after, dataIds, at);
  // Consent is not edited here, so its absence is no news.
  const warnings = warningsAbout([...beneath, after], { dataIds, types: await holder.types(), hasYes: () => true, at });
  return {
    errors: [],
    warnings: warnings.slice(0, CHANGES_SHOWN).map(faultOf),
    changes: changes
      .slice(0, CHANGES_SHOWN)
      .map(({ decidedBy, ...change }) => ({ ...change, rule: decidedBy?.rule ?? null })),
    changeCount: changes.length,
  };
}

/** The faults of a caller's own file are the caller's to hear. */
function asRefusal(error: unknown): never {
  if (!(error instanceof InputError)) throw error;
  const lines = error.issues.slice(0, 10).map((issue) => describeIssue({ ...issue, file: '' }).replace(/^: /, ''));
  throw new SekishoError('input-invalid', lines.join('\n'));
}
