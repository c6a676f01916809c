import { quote } from '../../../protocol/errors.js';
import { suggest } from '../../../protocol/input/suggest.js';
import { bagOf, type Operand, single } from '../functions/definition.js';
import { findFunction } from '../functions/library.js';
import { XACML_LIMITS } from '../limits.js';
import { Evaluation } from '../request.js';
import { asIndeterminate, Indeterminate, unknownId } from '../status.js';
import { DATA_TYPES, type DataType, findDataType, typedValue } from '../values/types.js';
import { XmlElement } from '../xml/read.js';
import { at, type Compilation } from './compilation.js';

/** `depth` counts through variables. */
type Expression = Operand & { depth: number };

/** Compiles the expressions of one policy, whose variables they may use. */
export class Expressions {
  readonly #definitions = new Map<string, XmlElement>();
  readonly #variables = new Map<string, Expression | 'begun'>();

  constructor(
    readonly compilation: Compilation,
    policy: XmlElement,
  ) {
    for (const definition of policy.all('VariableDefinition')) {
      const id = definition.required('VariableId');
      if (this.#definitions.has(id)) throw definition.fault(`The variable ${quote(id)} is defined twice.`);
      this.#definitions.set(id, definition);
    }
    for (const definition of this.#definitions.values())
      compilation.attempt(definition, () => this.#variable(definition, 0));
  }

  /** `above` is how deep the element stands in an expression. */
  compile(element: XmlElement, above = 0): Expression {
    const build = (): Expression => {
      switch (element.name) {
        case 'AttributeValue':
          return literalOf(element);
        case 'AttributeDesignator':
          return this.#designator(element);
        case 'VariableReference':
          return this.#variable(element, above + 1);
        case 'Apply':
          return this.#apply(element, above + 1);
        default:
          throw element.fault('A <Function> can only be the first argument of a higher-order function.');
      }
    };
    const expression = above > XACML_LIMITS.depth ? undefined : at(element, build);
    if (!expression || expression.depth > XACML_LIMITS.depth)
      throw element.fault(`Through its variables, the expression is deeper than the limit of ${XACML_LIMITS.depth}.`);
    return expression;
  }

  #apply(element: XmlElement, above: number): Expression {
    const id = element.required('FunctionId');
    const apply = findFunction(id);
    const children = element.children.filter(({ name }) => name !== 'Description');
    const first = children[0]?.name === 'Function' ? children.shift() : undefined;
    const given = first && at(first, () => findFunction(first.required('FunctionId')));
    const operands = children.map((child) => this.compile(child, above));
    const applied = at(element, () => apply(operands, this.compilation, given), `${id.split(':').at(-1)}: `);
    return { ...applied, depth: 1 + operands.reduce((most, { depth }) => Math.max(most, depth), 0) };
  }

  #designator(element: XmlElement): Expression {
    const type = typeOf(element);
    const wanted = {
      category: element.required('Category'),
      id: element.required('AttributeId'),
      dataType: type.id,
      issuer: element.attributes.get('Issuer'),
    };
    // The schema has no default, and either would be a guess.
    element.required('MustBePresent');
    const missing =
      element.flag('MustBePresent') &&
      new Indeterminate(`The request lacks the attribute ${wanted.id}.`, 'missing-attribute', wanted);
    const { designators } = this.compilation;
    const key = JSON.stringify(wanted);
    if (!designators.has(key)) designators.set(key, { ...wanted, slot: this.compilation.newSlot() });
    const { slot } = designators.get(key)!;
    return {
      ...bagOf(type),
      depth: 1,
      evaluate(run) {
        run.trace?.all.add(wanted);
        run.trace?.path.push(wanted);
        const bag = (run.slots[slot] ??= run.bagOf(wanted)) as unknown[];
        if (missing && bag.length === 0) throw missing;
        return bag;
      },
    };
  }

  /** A variable is worked out at most once in a decision, when it is first needed. */
  #variable(element: XmlElement, above: number): Expression {
    const id = element.required('VariableId');
    const [definition, known] = [this.#definitions.get(id), this.#variables.get(id)];
    if (!definition)
      throw element.fault(`This policy has no variable ${quote(id)}. ${suggest(id, [...this.#definitions.keys()])}`);
    if (known === 'begun') throw element.fault(`The variable ${quote(id)} refers to itself, in a cycle.`);
    if (known) return known;
    this.#variables.set(id, 'begun');
    let meant: Expression;
    try {
      meant = this.compile(definition.children[0]!, above);
    } finally {
      this.#variables.delete(id);
    }
    const slot = this.compilation.newSlot();
    const tried = (run: Evaluation): unknown => {
      const mark = run.trace?.path.length;
      try {
        return meant.evaluate(run);
      } catch (error) {
        return asIndeterminate(error);
      } finally {
        for (const read of run.trace?.path.splice(mark!) ?? []) run.trace!.inVariables.add(read);
      }
    };
    const variable: Expression = {
      ...meant,
      depth: meant.depth + 1,
      evaluate(run) {
        const value = (run.slots[slot] ??= tried(run));
        if (value instanceof Indeterminate) throw value;
        return value;
      },
    };
    this.#variables.set(id, variable);
    return variable;
  }
}

function literalOf(element: XmlElement): Expression {
  const type = typeOf(element);
  const constant = typedValue(type, element.text);
  return { ...single(type), constant, depth: 1, evaluate: () => constant };
}

function typeOf(element: XmlElement): DataType {
  const id = element.required('DataType');
  const type = findDataType(id);
  if (!type)
    throw unknownId(
      'data type',
      id,
      Object.values(DATA_TYPES).map((known) => known.id),
    );
  return type;
}
