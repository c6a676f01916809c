import { pathFrom } from './imports.js';

/** Kysely's methods, and our own `insertRows`, that are given a table's name. */
const TAKES_TABLE =
  /^(selectFrom|(insert|replace|merge)Into|updateTable|deleteFrom|using|\w+Join(Lateral)?|(alter|drop)Table|insertRows)$/;

/** Tells SQL in an ordinary string from a sentence such as "withdrawn from consent". */
const LOOKS_LIKE_SQL =
  /\b(select\s.*\sfrom|insert\s+(or\s+\w+\s+)?into|delete\s+from|update\s+\S+\s+set|from\s+\S+\s+where|join(\s+\S+){1,3}\s+(on|using)|(alter|drop|truncate)\s+table)\s/is;

/** A keyword with the tables that follow it, as in `from a, b as other`. */
const TABLE_LIST =
  /\b(?:from|join|into|update|using|table(?:\s+if\s+exists)?)\s+((?:"?\w+"?(?:\s+(?:as\s+)?\w+)?\s*,\s*)*"?\w+)/gi;
const QUALIFIED_COLUMN = /\b(\w+)"?\."?[a-z_*]/gi;

/** Only a table's owner, a folder or a file, may name it in SQL. It needs type information, to see names held in variables. */
export const tableOwners = {
  meta: {
    type: 'problem',
    schema: [{ type: 'object', additionalProperties: { type: 'array', items: { type: 'string' } } }],
    messages: { foreign: 'The table "{{table}}" belongs to {{owner}}. Put this SQL there, and call it from here.' },
  },
  create(context) {
    const file = pathFrom(context.settings.root, context.filename);
    const foreign = new Map(
      Object.entries(context.options[0])
        .filter(([owner]) => !(owner.endsWith('/') ? file.startsWith(owner) : file === owner))
        .flatMap(([owner, tables]) => tables.map((table) => [table, owner])),
    );
    const check = (node, tables) => {
      for (const table of new Set(tables))
        if (foreign.has(table))
          context.report({ node, messageId: 'foreign', data: { table, owner: foreign.get(table) } });
    };
    const checkText = (node, text, isSql) => {
      if (isSql || LOOKS_LIKE_SQL.test(text)) check(node, tablesIn(text));
    };
    /** Every text that an argument can be. */
    const valuesOf = (node) => {
      if (node.type === 'ArrayExpression') return node.elements.flatMap(valuesOf);
      const type = context.sourceCode.parserServices.getTypeAtLocation(node);
      return (type.isUnion() ? type.types : [type]).flatMap((one) => (one.isStringLiteral() ? [one.value] : []));
    };

    return {
      CallExpression(node) {
        const { callee } = node;
        const name = callee.property?.name ?? callee.name ?? '';
        const isIdentifier = callee.object?.name === 'sql' && ['table', 'id', 'ref'].includes(name);
        if (!isIdentifier && !TAKES_TABLE.test(name)) return;
        const argument = node.arguments[name === 'insertRows' ? 1 : 0];
        if (argument) check(argument, valuesOf(argument).map(firstName));
      },
      Literal(node) {
        if (typeof node.value === 'string') checkText(node, node.value, false);
      },
      TemplateLiteral(node) {
        checkText(node, node.quasis.map(({ value }) => value.raw).join('?'), node.parent.tag?.name === 'sql');
      },
    };
  },
};

function tablesIn(sql) {
  const text = sql.toLowerCase().replace(/'[^']*'/g, '?');
  return [
    ...[...text.matchAll(TABLE_LIST)].flatMap(([, list]) => list.split(',').map(firstName)),
    ...[...text.matchAll(QUALIFIED_COLUMN)].map(([, table]) => table),
  ];
}

/** The table in `grants as g` or `grants.id`. */
function firstName(text) {
  return /\w+/.exec(text)?.[0];
}
