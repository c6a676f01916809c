import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { type Role, ROLES } from '../protocol/certificates/profile.js';
import { InputError } from '../protocol/input/issues.js';
import { closed, extensible, Schema } from '../protocol/input/schema.js';
import { readYamlFile, type YamlFile } from '../protocol/input/yaml-file.js';
import { COUNTRY, PARTY_NAME } from '../protocol/names.js';
import { HOME_FILES } from './files.js';

/** What every home's config.yaml says. */
export interface PartyConfig<R extends Role = Role> {
  role: R;
  name: string;
  country: string;
}

export function configSchema<T extends PartyConfig>(
  role: T['role'],
  required: Record<string, object>,
  optional: Record<string, object>,
): Schema<T> {
  const party = { role: { enum: [role] }, name: PARTY_NAME, country: COUNTRY };
  return new Schema<T>('configuration', closed({ ...party, ...required }, optional));
}

const roleSchema = new Schema<{ role: Role }>('configuration', extensible({ role: { enum: ROLES } }));

export function roleOf(home: string): Role {
  const file = join(home, HOME_FILES.config);
  if (!existsSync(file)) {
    const message = `This is not a home: it has no ${HOME_FILES.config}. "sekisho init" and "sekisho home create" make homes.`;
    throw new InputError([{ file: home, message }]);
  }
  return readYamlFile(file, roleSchema).value.role;
}

export function readConfig<T extends PartyConfig>(home: string, role: T['role'], schema: Schema<T>): YamlFile<T> {
  const found = roleOf(home);
  if (found !== role) {
    throw new InputError([{ file: home, message: `This home has the role "${found}", and "${role}" is needed.` }]);
  }
  return readYamlFile(join(home, HOME_FILES.config), schema);
}
