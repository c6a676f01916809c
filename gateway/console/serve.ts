import { policyHandlers } from '../../policies/console/editing.js';
import { reportHandlers } from '../../policies/console/reports.js';
import { GATEWAY_ROUTES } from '../../protocol/console/gateway-routes.js';
import { POLICY_ROUTES } from '../../protocol/console/policy-routes.js';
import { REPORT_ROUTES } from '../../protocol/console/report-routes.js';
import { serveConsole } from '../../runtime/console/serve.js';
import type { Lifetime } from '../../runtime/service.js';
import { readOwner } from '../admin/consent.js';
import { gatewayAsHolder } from '../admin/policy.js';
import { readingSettings } from '../devices/settings.js';
import type { Gateway } from '../gateway.js';
import { actingAs, adminHandlers } from './admin.js';
import { asOverseen } from './oversight.js';
import { ownerHandlers } from './owner.js';

export function serveGatewayConsole(gateway: Gateway, lifetime: Lifetime): Promise<void> {
  const { config, clock, identity } = gateway;
  return serveConsole(
    {
      ...gateway,
      routes: { ...POLICY_ROUTES, ...REPORT_ROUTES, ...GATEWAY_ROUTES },
      handlers: {
        ...policyHandlers((caller) => Promise.resolve(gatewayAsHolder(actingAs(gateway, caller))), clock),
        ...reportHandlers({ country: config.country, gateways: () => Promise.resolve([asOverseen(gateway)]), clock }),
        ...adminHandlers(gateway),
        ...ownerHandlers(gateway),
      },
      features: readingSettings(config).length > 0 ? ['devices'] : [],
      credentials: () => identity().credentials,
      readOwner,
    },
    lifetime,
  );
}
