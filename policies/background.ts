import type { ModelReport } from '../protocol/messages/basic-policy.js';
import type { GatewayFacts } from './site.js';

/** The applications that a party has met. */
export interface KnownApplications {
  applications: { name: string; country: string }[];
  /** At a CA: its own, since it knows those of no other country. */
  country?: string;
}

/** One of a CA's gateways, with the last that it has said of its model, if it ever has. */
export interface ReportedGateway {
  name: string;
  report?: Pick<ModelReport, 'model' | 'offered'>;
}

/** What a party knows beside its policy, against which that is checked. */
export interface Background extends GatewayFacts {
  /** The application types that are known from elsewhere. */
  types?: readonly string[];
  applications?: KnownApplications;
  gateways?: ReportedGateway[];
}
