import { faultOf, withUploaded } from '../../formats/uploaded.js';
import { actorOf, type ConsoleUser } from '../../protocol/console/access.js';
import type { Grid, POLICY_ROUTES, Preview } from '../../protocol/console/policy-routes.js';
import { type Handlers, listPage } from '../../protocol/console/route.js';
import { SekishoError } from '../../protocol/errors.js';
import { describeIssue, InputError, Issues } from '../../protocol/input/issues.js';
import type { Static } from '../../protocol/input/schema.js';
import type { XacmlFile } from '../../protocol/messages/basic-policy.js';
import { ACTIONS, type WrittenRule } from '../../protocol/messages/rules.js';
import { fold } from '../../protocol/names.js';
import { type Clock, formatTime } from '../../protocol/time.js';
import { backgroundOf, type PolicyHolder } from '../holder.js';
import { Policy } from '../policy.js';
import { checkRules } from '../rules/read.js';
import type { PolicyFolder } from '../tables/folder.js';
import { changesBetweenFolders } from '../tools/diff/index.js';
import { viewOfCaller } from '../tools/view.js';
import { warningsAbout } from '../tools/warnings/index.js';
import { isXacmlName } from '../xacml/files.js';
import { checkXacml, XacmlGate } from '../xacml/gate.js';
import { exchange } from '../xacml/messages/exchange.js';
import { plainDecision } from '../xacml/outcome.js';
import { decodeXml } from '../xacml/xml/read.js';
import { gridsIn, gridsOf, readGrids } from './grids.js';

const CHANGES_SHOWN = 500;
const RULES_FILE = 'rules.yaml';

interface Draft {
  tables?: Grid[];
  rules?: WrittenRule[];
  xacml?: XacmlFile[];
}

/** The routes by which an admin edits tables, alike at a CA and at a gateway. */
export function policyHandlers(
  holderFor: (caller: ConsoleUser, reason?: string) => Promise<PolicyHolder>,
  clock: Clock,
): Handlers<typeof POLICY_ROUTES> {
  const inForce = async (holder: PolicyHolder): Promise<number> => (await holder.history())[0]?.version ?? 0;
  return {
    async 'GET /api/policy'({ version }, caller) {
      const holder = await holderFor(caller);
      const own = await holder.own(version);
      return {
        inForce: await inForce(holder),
        dataIds: holder.dataIds ?? [],
        tables: gridsOf(own),
        xacml: own.xacml,
        rules: own.rules.map((rule) => ({ ...rule, file: undefined, line: undefined })),
      };
    },
    'POST /api/policy/read': (upload) =>
      withUploaded(upload, async (file) => ({ tables: await gridsIn(file, upload.name) })).catch(asRefusal),
    'POST /api/policy/preview': async (draft, caller) => preview(await holderFor(caller), draft, clock()),
    async 'POST /api/policy'({ basedOn, reason, ...draft }, caller) {
      const holder = await holderFor(caller, reason);
      return holder.save(await readDraft(draft, holder).catch(asRefusal), `console, by ${actorOf(caller)}`, basedOn);
    },
    async 'POST /api/policy/view'({ rules, address, ...who }, caller) {
      const holder = await holderFor(caller);
      const policy = new Policy([...(await holder.beneath()), await readDraft({ rules }, holder).catch(asRefusal)]);
      const asked = { ...who, addresses: address === undefined ? [] : [address] };
      const views = ACTIONS.map((action) => ({
        action,
        ...viewOfCaller(policy, holder, { ...asked, action }, clock()),
      }));
      const { privacy, rules: ofReading } = views[0]!.decision;
      const { hide = [], coarsen = {}, pseudonymise = [] } = ofReading ?? {};
      const counting = views.flatMap(({ decision }) => decision.rules?.decidedBy ?? []);
      return {
        actions: views.map(({ action, denial, decision }) => ({ action, denial, rows: decision.rules?.rows ?? [] })),
        needsConsent: privacy,
        dependsOn: [...new Set(views.flatMap(({ dependsOn }) => dependsOn))],
        hide,
        coarsen,
        pseudonymise,
        rules: [...new Set(counting.map(({ rule }) => rule))],
      };
    },
    'POST /api/policy/xacml/read': ({ name, contents }) =>
      Promise.resolve()
        .then(() => ({ text: decodeXml(Buffer.from(contents, 'base64'), name) }))
        .catch(asRefusal),
    'POST /api/policy/xacml/try': async ({ request, type, xacml }, caller) =>
      tryRequest(xacml ?? (await (await holderFor(caller)).own()).xacml, type ?? null, request, clock()).catch(
        asRefusal,
      ),
    async 'GET /api/policy/history'({ search = '', offset }, caller) {
      const history = await (await holderFor(caller)).history();
      const found = history.filter(({ version, origin }) => fold(`${version} ${origin}`).includes(fold(search)));
      return {
        inForce: history[0]?.version ?? 0,
        ...listPage(
          found.map((one) => ({ ...one, loadedAt: formatTime(one.loadedAt) })),
          offset,
        ),
      };
    },
    'POST /api/policy/rollback': async ({ version, basedOn, reason }, caller) =>
      (await holderFor(caller, reason)).rollBack(version, basedOn),
  };
}

/** What a draft leaves out stays as it is. A rule's line is its place in the list. */
async function readDraft({ tables, rules, xacml }: Draft, holder: PolicyHolder): Promise<PolicyFolder> {
  const own = await holder.own();
  const read = { ...(tables ? await readGrids(tables, holder) : own), xacml: xacml ?? own.xacml };
  if (xacml) {
    const odd = xacml.find(
      ({ file }, index) => !isXacmlName(file) || xacml.findIndex((other) => other.file === file) < index,
    );
    if (odd)
      throw new InputError([
        { file: odd.file, message: 'Each XACML file needs a name of its own, ending in .xml or .xacml.' },
      ]);
    read.warnings = [...read.warnings, ...checkXacml(xacml)];
  }
  if (!rules) return { ...read, rules: own.rules };
  const [issues, warnings] = [new Issues(), [...read.warnings]];
  const checked = checkRules(rules, ([index]) => ({ file: RULES_FILE, line: Number(index) + 1 }), {
    ...holder,
    issues,
    warnings,
  });
  issues.throwIfAny();
  return { ...read, warnings, rules: checked.map((rule, index) => ({ ...rule, file: RULES_FILE, line: index + 1 })) };
}

async function preview(holder: PolicyHolder, draft: Draft, at: number): Promise<Preview> {
  let after: PolicyFolder;
  try {
    after = await readDraft(draft, holder);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return {
      errors: error.issues.map((issue) =>
        issue.file === RULES_FILE
          ? { message: issue.message, rule: issue.line! - 1 }
          : /^\d+$/.test(issue.file)
            ? { ...faultOf(issue), table: Number(issue.file) }
            : { ...faultOf(issue), file: issue.file },
      ),
      warnings: [],
      changes: [],
      changeCount: 0,
    };
  }
  const background = await backgroundOf(holder);
  const [beneath, before] = [await holder.beneath(), await holder.own()];
  const changes = changesBetweenFolders(beneath, before, after, background, at);
  // Consent is not edited here, so its absence is no news.
  const warnings = warningsAbout([...beneath, after], { ...background, before, hasYes: () => true, at });
  return {
    errors: [],
    warnings: warnings.slice(0, CHANGES_SHOWN).map(faultOf),
    changes: changes
      .slice(0, CHANGES_SHOWN)
      .map(({ decidedBy, ...change }) => ({ ...change, rule: decidedBy?.rule ?? null })),
    changeCount: changes.length,
  };
}

function tryRequest(
  files: XacmlFile[],
  type: string | null,
  request: string,
  at: number,
): Promise<Static<(typeof POLICY_ROUTES)['POST /api/policy/xacml/try']['output']>> {
  return Promise.resolve().then(() => {
    const { result, response } = exchange(
      new XacmlGate([{ folder: '', xacml: files }]).engineOf('', type),
      request,
      'request',
      at,
    );
    const decidedBy = result.by
      .slice(0, CHANGES_SHOWN)
      .map(({ element, id, file, line }) => ({ element, id, file, line }));
    return { decision: plainDecision(result), reason: result.error?.message ?? null, decidedBy, response };
  });
}

/** The faults of a caller's own file are the caller's to hear. */
function asRefusal(error: unknown): never {
  if (!(error instanceof InputError)) throw error;
  const lines = error.issues.slice(0, 10).map((issue) => describeIssue({ ...issue, file: '' }).replace(/^: /, ''));
  throw new SekishoError('input-invalid', lines.join('\n'));
}
