import { deviceName, deviceVoucher } from '../protocol/devices/enrolment.js';
import { quote, SekishoError } from '../protocol/errors.js';
import type { RequestState } from '../protocol/messages/enrolment.js';
import { write } from '../runtime/database/database.js';
import { fromHolder } from './holders.js';
import type { Authority } from './home.js';
import { certifyAtOnce } from './requests.js';

/** Certifies a device on its gateway's word. The certificate gives nothing by itself: only that gateway knows the device. */
export function certifyDevice(opened: Authority, jws: string): Promise<RequestState> {
  return write(opened.db, async (db) => {
    const authority = { ...opened, db };
    const {
      holder,
      claims: { id, type, csr },
    } = await fromHolder(authority, deviceVoucher, jws, 'gateway');
    const name = deviceName(id, holder.name);
    if (name.length > 64)
      throw new SekishoError('certification-refused', `The name ${quote(name)} is longer than 64 characters.`);
    return certifyAtOnce(
      authority,
      name,
      { csr, role: 'device', type, addresses: [], hosts: [], wants: {} },
      `The gateway ${holder.name} vouched for it.`,
    );
  });
}
