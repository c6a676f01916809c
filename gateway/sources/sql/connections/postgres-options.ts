import { cut } from '../../../../runtime/database/url/split.js';

/** The server takes these only while a session starts. */
const AT_START =
  /^(?:log_(?:dis)?connections|ignore_system_indexes|post_auth_delay|jit_\w+_support|\w+_preload_libraries)$/;

/**
 * Takes the settings (`-c name=value`, `--name=value`) out of libpq's `options`, so that each transaction can make
 * them. A pooler refuses or drops what is sent at start-up, and without its `search_path` a query may read another table.
 */
export function splitOptions(options = ''): { settings: Record<string, string>; rest: string | undefined } {
  const settings: Record<string, string> = {};
  const rest: string[] = [];
  for (const [whole, assignment = ''] of options.matchAll(/(?:-c\s*|--)((?:[^\s\\]|\\.)+)|(?:[^\s\\]|\\.)+/gs)) {
    const [written, value] = cut(assignment.replace(/\\(.)/gs, '$1'), '=');
    const name = written.replaceAll('-', '_').toLowerCase();
    if (value === undefined || AT_START.test(name)) rest.push(whole);
    else settings[name] = value;
  }
  return { settings, rest: rest.join(' ') || undefined };
}
