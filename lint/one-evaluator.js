/** What each part of a policy says by itself. Only `evaluate` may ask, since only it knows how they combine. */
const PARTS = { tables: 'decide', rulebook: 'rule', xacml: 'rule' };

/** Forbids asking one part of a policy for a decision. */
export const oneEvaluator = {
  meta: { type: 'problem', schema: [] },
  create: (context) => ({
    MemberExpression(node) {
      const part = node.object.property?.name ?? node.object.name;
      if (Object.hasOwn(PARTS, part) && node.property.name === PARTS[part])
        context.report({
          node,
          message: `This is only one part of the policy. Call "evaluate" in policies/evaluate.ts.`,
        });
    },
  }),
};
