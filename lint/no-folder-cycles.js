import { edgeOf, graphOf, shortestPath } from './folder-graph.js';
import { importsOf, pathFrom } from './imports.js';

/** Files of one folder may import each other in a cycle. No cycle may pass through a folder. */
export const noFolderCycles = {
  meta: {
    type: 'problem',
    schema: [
      {
        type: 'object',
        required: ['folders'],
        properties: { folders: { type: 'array', items: { type: 'string' } } },
        additionalProperties: false,
      },
    ],
    messages: {
      cycle: 'This import makes a cycle: {{cycle}}. Move what both sides need to one of them, or below both.',
    },
  },
  create: (context) => ({
    Program() {
      const { root } = context.settings;
      const graph = graphOf(root, context.options[0].folders);
      for (const { target, loc } of importsOf(root, context.filename, context.sourceCode.text)) {
        const edge = edgeOf(pathFrom(root, context.filename), target);
        // A cycle through a folder has an edge into it and one out of it, so edges between two files need no report.
        if (!edge?.some((end) => end.endsWith('/'))) continue;
        const back = shortestPath(graph, edge[1], edge[0]);
        if (!back) continue;
        const cycle = [...edge, ...back.map(({ to, importer }) => `${to} (imported by ${importer})`)].join(' -> ');
        context.report({ loc, messageId: 'cycle', data: { cycle } });
      }
    },
  }),
};
