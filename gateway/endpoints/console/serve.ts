import { policyHandlers } from '../../../policies/console/editing.js';
import { reportHandlers } from '../../../policies/console/reports.js';
import { GATEWAY_ROUTES } from '../../../protocol/console/gateway-routes.js';
import { PERSONAL_ROUTES } from '../../../protocol/console/personal-routes.js';
import { POLICY_ROUTES } from '../../../protocol/console/policy-routes.js';
import { REPORT_ROUTES } from '../../../protocol/console/report-routes.js';
import { serveConsole } from '../../../runtime/console/serve.js';
import type { Lifetime } from '../../../runtime/service.js';
import { readOwner } from '../../consent/arguments.js';
import type { HasLog } from '../../database/context.js';
import { readingSettings } from '../../features/devices/settings.js';
import { personalStores } from '../../features/personal/settings.js';
import { gatewayAsHolder } from '../../policy/local.js';
import { actingAs, type AdminContext, adminHandlers } from './admin.js';
import { asOverseen, type OversightContext } from './oversight.js';
import { type OwnerContext, ownerHandlers } from './owner.js';
import { type PasskeyContext, Passkeys } from './passkeys.js';
import { personalHandlers } from './personal.js';

export function serveGatewayConsole(
  gateway: AdminContext & OwnerContext & OversightContext & PasskeyContext & HasLog,
  lifetime: Lifetime,
): Promise<void> {
  const { config, clock, identity } = gateway;
  const passkeys = Passkeys.at(gateway);
  const features = {
    devices: readingSettings(config).length > 0,
    personal: personalStores(config).length > 0,
    passkeys,
  };
  return serveConsole(
    {
      ...gateway,
      routes: { ...POLICY_ROUTES, ...REPORT_ROUTES, ...GATEWAY_ROUTES, ...PERSONAL_ROUTES },
      handlers: {
        ...policyHandlers((caller) => Promise.resolve(gatewayAsHolder(actingAs(gateway, caller))), clock),
        ...reportHandlers({ country: config.country, gateways: () => Promise.resolve([asOverseen(gateway)]), clock }),
        ...adminHandlers(gateway),
        ...ownerHandlers(gateway),
        ...personalHandlers(gateway, passkeys),
      },
      features: Object.entries(features).flatMap(([name, has]) => (has ? name : [])),
      passkeys,
      credentials: () => identity().credentials,
      readOwner,
    },
    lifetime,
  );
}
