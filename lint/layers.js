import { importsOf, pathFrom, withoutExtension } from './imports.js';

const NAMES = { type: 'array', items: { type: 'string' } };

/**
 * Holds the subfolders of `folder` to `layers`, the highest first: none imports from a layer above its own. Folders of one
 * layer may import each other. A subfolder in `closed` is imported from outside only through its index.ts.
 */
export const layers = {
  meta: {
    type: 'problem',
    schema: [
      {
        type: 'object',
        required: ['folder', 'layers', 'closed'],
        properties: { folder: { type: 'string' }, layers: { type: 'array', items: NAMES }, closed: NAMES },
        additionalProperties: false,
      },
    ],
    messages: {
      unplaced: 'This file is in no layer of {{folder}}/. Move it into one of: {{order}}.',
      upward: '{{from}}/ may not import {{to}}/, which is above it. The layers are: {{order}}.',
      closed: 'From outside {{closed}}/, import only {{closed}}/index.ts.',
    },
  },
  create: (context) => ({
    Program() {
      const { root } = context.settings;
      const [{ folder, layers, closed }] = context.options;
      const order = layers.map((names) => names.join(', ')).join(' > ');
      const placeOf = (path) => {
        const isIn = (name) => path.startsWith(`${folder}/${name}/`);
        const level = layers.findIndex((names) => names.some(isIn));
        return level < 0 ? undefined : { level, name: layers[level].find(isIn) };
      };

      const file = withoutExtension(pathFrom(root, context.filename));
      const from = placeOf(file);
      if (!from && file.startsWith(`${folder}/`))
        context.report({ loc: { line: 1, column: 0 }, messageId: 'unplaced', data: { folder, order } });
      for (const { target, loc } of importsOf(root, context.filename, context.sourceCode.text)) {
        const to = placeOf(target);
        if (!to || to.name === from?.name) continue;
        if (from && to.level < from.level)
          context.report({ loc, messageId: 'upward', data: { from: from.name, to: to.name, order } });
        else if (closed.includes(to.name) && target !== `${folder}/${to.name}/index`)
          context.report({ loc, messageId: 'closed', data: { closed: `${folder}/${to.name}` } });
      }
    },
  }),
};
